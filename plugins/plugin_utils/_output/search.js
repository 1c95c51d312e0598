// Copyright (c) 2026 The cds.access contributors
// SPDX-License-Identifier: GPL-3.0-or-later

// The one matcher of the history and the review. web_page.py has its rule in a sentence.

const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];
const SPELLINGS = [...LETTERS, ...LETTERS.flatMap(first => LETTERS.map(second => first + second))];
const collator = new Intl.Collator("en", {sensitivity: "base"});
// The collator keeps these two apart from every plain spelling.
const spellingOf = new Map([["\u0131", "i"], ["\u00fe", "th"]]);

// Unicode gives letters such as the Danish o and the Polish l no parts, so only the collator knows how they are typed.
function asTyped(letter) {
  if (!spellingOf.has(letter)) {
    spellingOf.set(letter, SPELLINGS.find(spelling => collator.compare(letter, spelling) === 0) ?? letter);
  }
  return spellingOf.get(letter);
}

// The words of a text, with no case, accent or punctuation, and with one space before and after each.
function searchable(text) {
  const lower = text.toLowerCase().replace(/['`\u00b4\u02bc\u2018\u2019](?!s\b)/g, "");
  // Most texts are ASCII, for which this is many times quicker.
  if (!/[^ -~]/.test(lower)) return ` ${lower.replace(/[^a-z\d ]/g, " ")} `.replace(/  +/g, " ");
  const unaccented = lower.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "");
  return ` ${unaccented} `.replace(/[^\p{L}\p{N}\p{So}]+/gu, " ").replace(/(?![a-z])\p{sc=Latin}/gu, asTyped);
}

// They only join the names in a search such as "Guests in Lab of north", so nothing needs to have them.
const JOINING_WORDS = new Set(["and", "at", "by", "for", "from", "in", "of", "on", "the", "to"]);
const isLetter = word => /^\p{L}$/u.test(word);
const isNumber = word => /^\d+$/.test(word);

// What a text must include, each piece as `searchable` gives it. `onRecord` is all that can be found, in that form.
function piecesToFind(typed, onRecord) {
  const words = typed.split(/\s+/).map(word => searchable(word).trim()).filter(Boolean);
  const isOnRecord = piece => onRecord.includes(` ${piece} `);
  const groups = [];
  words.forEach((word, position) => {
    const last = groups.at(-1);
    if (last && belongTogether(words[position - 1], word, last, onRecord)) last.push(word);
    else groups.push([word]);
  });
  const all = groups.map(group => group.join(" "));
  const names = all.filter(piece => !JOINING_WORDS.has(piece));
  return (names.length ? names : all).map(piece => {
    const isNumbered = /\d/.test(piece) || (piece.includes(" ") && piece.split(" ").some(isLetter));
    const isInEveryDate = isNumber(piece) && piece.length < 4;
    return (isNumbered && isOnRecord(piece)) || isInEveryDate ? ` ${piece} ` : piece;
  });
}

// A number or a letter tells one name from the next, as in "Line 2", "Shift A" and "A Shift".
function belongTogether(before, word, group, onRecord) {
  if (JOINING_WORDS.has(before) || JOINING_WORDS.has(word)) return false;
  if (isLetter(before) && group.length === 1 && onRecord.includes(` ${before} ${word} `)) return true;
  if (!isLetter(word) && !isNumber(word)) return false;
  if (onRecord.includes(` ${group.join(" ")} ${word}`)) return true;
  // There is a Shift A, so Shift C is a name too, and the C is not to be found just anywhere.
  return isLetter(word) && new RegExp(` ${before} \\p{L} `, "u").test(onRecord);
}
