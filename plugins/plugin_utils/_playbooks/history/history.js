// Copyright (c) 2026 The cds.access contributors
// SPDX-License-Identifier: GPL-3.0-or-later

"use strict";
// Names come from the service, so they only ever become text nodes.
const byId = id => document.getElementById(id);
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const plain = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

// Read at first use, so that a page with 10,000 runs opens at once. A run's texts are positions in `texts`.
let parsed, plainTexts, found;
const data = () => parsed ??= JSON.parse(byId("data").textContent);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), {className});
  made.append(...children);
  return made;
}

function section([title, reason, facts, lines]) {
  const {texts} = data(), list = element("ul", "");
  for (const [status, words, place, note] of lines) {
    list.append(element("li", texts[status],
      element("span", "words", texts[words]), ` ${texts[place]} `, element("span", "note", texts[note])));
  }
  return element("section", "", element("h3", "", texts[title]), element("p", "", texts[reason]),
    ...facts.map(fact => element("p", "quiet", texts[fact])), list);
}

function showMore() {
  const runs = found ?? data().runs;
  let next = byId("runs").children.length;
  for (let room = data().linesAtOnce; room > 0 && next < runs.length; room -= runs[next++][3].length + 1) {
    byId("runs").append(section(runs[next]));
  }
  byId("left").textContent = (runs.length - next).toLocaleString("en");
  byId("more").hidden = next === runs.length;
}

// Each word must be in the line or in its run's heading.
function find(words) {
  plainTexts ??= data().texts.map(plain);
  const matches = words.map(word => plainTexts.map(text => text.includes(word)));
  return data().runs.flatMap(([title, reason, facts, lines]) => {
    const rest = matches.filter(match => ![title, reason, ...facts].some(text => match[text]));
    const kept = lines.filter(([, ...texts]) => rest.every(match => texts.some(text => match[text])));
    return kept.length || !rest.length ? [[title, reason, facts, kept]] : [];
  });
}

function search() {
  const words = plain(byId("find").value).split(/\s+/).filter(Boolean);
  // The 2 of "Line 2" is in every date, so the words count apart only if nothing has them as a phrase.
  found = find([words.join(" ")]);
  if (!found.length) found = find(words);
  const count = found.length ? `Found in ${counted(found.length, "run")}. Only what matches is shown.` : "Nothing matches.";
  byId("count").textContent = words.length ? count : "";
  document.body.classList.toggle("searching", words.length > 0);
  byId("runs").replaceChildren();
  showMore();
}

document.body.classList.add("scripted");
byId("find").addEventListener("input", search);
document.querySelector("#more button").addEventListener("click", showMore);
