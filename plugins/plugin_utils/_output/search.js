// Copyright (c) 2026 The cds.access contributors
// SPDX-License-Identifier: GPL-3.0-or-later

// The one matcher of the history and the review. web_page.py has its rule in a sentence.

const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];
const SPELLINGS = [...LETTERS, ...LETTERS.flatMap(first => LETTERS.map(second => first + second))];
const collator = new Intl.Collator("en", {sensitivity: "base"});
// The collator knows no plain spelling for these.
const spellingOf = new Map([["\u0131", "i"], ["\u00fe", "th"], ["\u0259", "e"]]);

// Unicode gives letters such as the Danish o and the Polish l no parts, so only the collator knows how they are typed.
function asTyped(letter) {
  if (!spellingOf.has(letter)) {
    spellingOf.set(letter, SPELLINGS.find(spelling => collator.compare(letter, spelling) === 0) ?? letter);
  }
  return spellingOf.get(letter);
}

const APOSTROPHES = /['`\u00b4\u02bb\u02bc\u2018\u2019]/g;

// The words of a text, with no case, accent or punctuation, and with one space before and after each.
function searchable(text) {
  const lower = text.toLowerCase().replace(APOSTROPHES, "");
  // Most texts are ASCII, for which this is many times quicker.
  if (!/[^ -~]/.test(lower)) return ` ${lower.replace(/[^a-z\d ]/g, " ")} `.replace(/  +/g, " ");
  const unaccented = lower.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replaceAll("\u03c2", "\u03c3");
  return ` ${unaccented} `.replace(/[^\p{L}\p{N}\p{So}]+/gu, " ").replace(/(?![a-z])\p{sc=Latin}/gu, asTyped);
}

// They only join the names in a search such as "Guests in Lab of north", so nothing needs to have them.
const JOINING_WORDS = new Set(["and", "at", "by", "for", "from", "in", "of", "on", "the", "to"]);
const isLetter = word => /^\p{L}$/u.test(word);
const isNumber = word => /^\d+$/.test(word);

// One pattern for each thing that a text must have. They are for `searchable` texts, of which `onRecord` has all.
function patternsToFind(typed, onRecord) {
  const isOnRecord = source => new RegExp(source, "u").test(onRecord);
  const all = typed.replace(APOSTROPHES, "-").split(/\s+/).map(word => searchable(word).trim()).filter(Boolean);
  const groups = [];
  all.forEach((word, position) => {
    const last = groups.at(-1), before = all[position - 1];
    // A number or a letter tells one name from the next, as in "Line 2", "Shift A" and "A Shift".
    const mayBelong = isNumber(word) || isLetter(word) || (last?.length === 1 && isLetter(before));
    const isJoining = JOINING_WORDS.has(before) || JOINING_WORDS.has(word);
    if (last && mayBelong && !isJoining && isOnRecord(inARow([...last, word]))) last.push(word);
    else groups.push([word]);
  });
  const names = groups.filter(([word]) => !JOINING_WORDS.has(word));
  return (names.length ? names : groups).map(group => {
    const source = inARow(group), last = group.at(-1);
    if (!/\d$/.test(last)) return new RegExp(source, "u");
    // Alone, a whole number must not be a piece of an id either, which has the digits a to f too.
    const whole = isNumber(source) ? `(?<!\\d|[\\da-f]{2})${source}(?!\\d|[\\da-f]{2})` : `${source}(?!\\d)`;
    const isInEveryDate = isNumber(source) && source.length < 3;
    return new RegExp(isInEveryDate || isOnRecord(whole) ? whole : source, "u");
  });
}

// The source of a pattern. A single letter may be an initial, and "PLC-01", "PLC 01" and "PLC01" are all the same.
function inARow(words) {
  const sources = words.map((word, position) => {
    if (!isLetter(word)) return word.replace(/(?<=\p{L}) (?=\p{L})/gu, " ?");  // O'Brien is on record as one word.
    const start = position ? word : ` ${word}`, next = words[position + 1];
    return next && !isNumber(next) ? `${start}[^ ]*` : start;
  });
  return sources.join(" ").replace(/(?<=\p{L}) ?(?=\d)/gu, " ?");
}
