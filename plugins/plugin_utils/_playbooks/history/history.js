// Copyright (c) 2026 The cds.access contributors
// SPDX-License-Identifier: GPL-3.0-or-later

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

// Read at first use, so that a page with 10,000 runs opens at once. A run's texts are positions in `texts`.
let parsed, plainTexts, found, words = [];
const data = () => parsed ??= JSON.parse(byId("data").textContent);

// A number counts only as a word of its own: the 2 of "Line 2" is in every date.
const has = (text, word) => /^\d+$/.test(word) ? text.includes(word) && wordsIn(text).includes(word) : text.includes(word);

function marked(position) {
  const parts = data().texts[position].split(/(\s+)/);
  return parts.map(part => words.some(word => has(plain(part), word)) ? element("mark", "", part) : part);
}

const listed = positions => positions.flatMap((position, index) => [index ? ", " : "", ...marked(position)]);

function noted([text, target]) {
  const anchor = data().texts[target];
  return anchor ? [Object.assign(element("a", "", ...marked(text)), {href: `#${anchor}`})] : marked(text);
}

function section([anchor, title, reason, facts, lines]) {
  const items = lines.map(([status, change, notes, namespaces, hosts]) => element("li", data().texts[status],
    element("span", "words", ...marked(change)), " in ", ...listed(namespaces), ": ", ...listed(hosts),
    ...notes.map(note => element("span", "note", ...noted(note)))));
  const made = element("section", "", element("h3", "", ...marked(title)), element("p", "", ...marked(reason)),
    ...facts.map(fact => element("p", "quiet", ...noted(fact))), element("ul", "", ...items));
  return Object.assign(made, {id: data().texts[anchor]});
}

function showMore() {
  const runs = found ?? data().runs;
  let next = byId("runs").children.length;
  for (let room = data().linesAtOnce; room > 0 && next < runs.length; room -= runs[next++][4].length + 1) {
    byId("runs").append(section(runs[next]));
  }
  byId("left").textContent = (runs.length - next).toLocaleString("en");
  byId("more").hidden = next === runs.length;
}

// Each word must be in the line or in its run's heading. Of a line's namespaces and hosts, only those that match stay.
function find() {
  plainTexts ??= data().texts.map(plain);
  const matches = words.map(word => plainTexts.map(text => has(text, word)));
  const notIn = (open, texts) => open.filter(match => !texts.some(text => match[text]));
  return data().runs.flatMap(([anchor, title, reason, facts, lines]) => {
    const rest = notIn(matches, [title, reason, ...facts.map(([text]) => text)]);
    const kept = lines.flatMap(([status, change, notes, namespaces, hosts]) => {
      const open = notIn(rest, [change, ...notes.map(([text]) => text)]);
      const fit = (namespace, host) => !notIn(open, [namespace, host]).length;
      const itsHosts = hosts.filter(host => namespaces.some(namespace => fit(namespace, host)));
      const itsNamespaces = namespaces.filter(namespace => itsHosts.some(host => fit(namespace, host)));
      return itsHosts.length ? [[status, change, notes, itsNamespaces, itsHosts]] : [];
    });
    return kept.length || !rest.length ? [[anchor, title, reason, facts, kept]] : [];
  });
}

function search() {
  words = wordsIn(byId("find").value);
  found = find();
  const lines = counted(found.reduce((sum, run) => sum + run[4].length, 0), "line");
  const count = found.length ? `${lines} in ${counted(found.length, "run")}. Only what matches is shown.` : "Nothing matches.";
  byId("count").textContent = words.length ? count : "";
  document.body.classList.toggle("searching", words.length > 0);
  byId("runs").replaceChildren();
  showMore();
}

// A link may lead to a run that the search hides, or that is not shown yet.
function showTarget(event) {
  const anchor = event.target.closest("a")?.hash.slice(1);
  if (!anchor || byId(anchor)) return;
  byId("find").value = "";
  search();
  while (!byId(anchor) && !byId("more").hidden) showMore();
}

document.body.classList.add("scripted");
byId("find").addEventListener("input", search);
byId("runs").addEventListener("click", showTarget);
document.querySelector("#more button").addEventListener("click", showMore);
