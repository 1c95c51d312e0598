// Copyright (c) 2026 The cds.access contributors
// SPDX-License-Identifier: GPL-3.0-or-later

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

// Read at first use, so that a page with 10,000 runs opens at once. A run's texts are positions in `texts`.
let parsed, searchableTexts, onRecord, found, foundRows, typed = "", patterns = [];
const data = () => parsed ??= JSON.parse(byId("data").textContent);

function marked(position) {
  const text = data().texts[position];
  const met = patterns.flatMap(pattern => searchableTexts[position].match(pattern) ?? []).map(match => match.trim());
  if (!met.length) return [text];
  const isMarked = word => word.trim() && met.some(match => word.includes(match) || ` ${match} `.includes(word));
  return text.split(/(\s+)/).map(part => isMarked(searchable(part)) ? element("mark", "", part) : part);
}

const listed = positions => positions.flatMap((position, index) => [index ? ", " : "", ...marked(position)]);

function noted([text, target]) {
  const anchor = data().texts[target];
  return anchor ? [Object.assign(element("a", "", ...marked(text)), {href: `#${anchor}`})] : marked(text);
}

function section([anchor, title, reason, facts, lines]) {
  const items = lines.map(([status, change, notes, namespaces, hosts]) => element("li", data().texts[status],
    element("span", "words", ...marked(change)), " in ", ...listed(namespaces), ": ", ...listed(hosts),
    ...notes.flatMap(note => [" ", element("span", "note", ...noted(note))])));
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

// A match says, for one pattern of the search, which texts have it. This gives those that none of `texts` meets.
const notIn = (matches, texts) => matches.filter(match => !texts.some(text => match[text]));

// The namespaces and hosts of a line that the `open` matches ask for, or null if the line lacks one of them.
function placesThatFit(open, namespaces, hosts) {
  if (notIn(open, [...namespaces, ...hosts]).length) return null;
  const fit = (namespace, host) => !notIn(open, [namespace, host]).length;
  const fittingHosts = new Set(hosts.filter(host => namespaces.some(namespace => fit(namespace, host))));
  if (!fittingHosts.size) return [namespaces, hosts];  // The search names several, as a pasted line does.
  const isNamed = text => typed.includes(searchableTexts[text]);
  const itsHosts = hosts.filter(host => fittingHosts.has(host) || isNamed(host));
  return [namespaces.filter(namespace => itsHosts.some(host => fit(namespace, host)) || isNamed(namespace)), itsHosts];
}

// Each pattern must be in the line or in its run's heading.
function findRuns(matches) {
  return data().runs.flatMap(([anchor, title, reason, facts, lines]) => {
    const rest = notIn(matches, [title, reason, ...facts.map(([text]) => text)]);
    const kept = lines.flatMap(([status, change, notes, namespaces, hosts]) => {
      const places = placesThatFit(notIn(rest, [change, ...notes.map(([text]) => text)]), namespaces, hosts);
      return places ? [[status, change, notes, ...places]] : [];
    });
    return kept.length || !rest.length ? [[anchor, title, reason, facts, kept]] : [];
  });
}

function tableRow([namespace, host, role, rights, status, explanation]) {
  const name = text => element("bdi", "", ...marked(text));
  const cell = (...children) => element("td", "", ...children);
  return element("tr", "", cell(name(namespace), " of ", name(host)), " ", cell(name(role)), " ", cell(...marked(rights)), " ",
    cell(element("b", "", ...marked(status)), " ", element("span", "quiet", ...marked(explanation))));
}

function showMoreRows(name) {
  const rows = foundRows?.[name] ?? data().tables[name];
  const body = byId(name).querySelector("tbody");
  body.append(...rows.slice(body.children.length, body.children.length + data().linesAtOnce).map(tableRow));
  body.parentNode.hidden = !rows.length;
  byId(name).querySelector(".none").hidden = rows.length > 0;
  byId(name).querySelector(".rest span").textContent = (rows.length - body.children.length).toLocaleString("en");
  byId(name).querySelector(".rest").hidden = body.children.length === rows.length;
}

function countInWords(rows) {
  const parts = [];
  if (rows.length) parts.push(`${counted(rows.length, "row")} of who had what`);
  if (found.length) {
    const lines = found.reduce((sum, run) => sum + run[4].length, 0);
    parts.push(`${counted(lines, "line")} in ${counted(found.length, "run")}`);
  }
  const count = parts.length ? `${parts.join(", and ")}. Only what matches is shown.` : "No run or row matches.";
  const unknownIn = some => some.filter(row => data().texts[row[4]] === "unknown").length;
  const leftOut = unknownIn(data().tables.held) - unknownIn(rows);
  if (!leftOut) return count;
  return `${count} Any role may have had any right in ${counted(leftOut, "more place")}: search for "unknown".`;
}

function search() {
  searchableTexts ??= data().texts.map(searchable);
  onRecord ??= searchableTexts.join("");
  typed = searchable(byId("find").value);
  patterns = patternsToFind(byId("find").value, onRecord);
  const isSearching = patterns.length > 0;
  const matches = patterns.map(pattern => searchableTexts.map(text => pattern.test(text)));
  found = findRuns(matches);
  foundRows = {};
  for (const [name, all] of Object.entries(data().tables)) foundRows[name] = all.filter(row => !notIn(matches, row).length);
  for (const name of tablesOnPage) {
    byId(name).querySelector("tbody").replaceChildren();
    showMoreRows(name);
  }
  const rows = Object.values(foundRows).flat();
  byId("count").textContent = isSearching ? countInWords(rows) : "";
  document.body.classList.toggle("searching", isSearching);
  // The results must follow the box, or a phone would not show them.
  document.body.classList.toggle("has-results", isSearching && found.length + rows.length > 0);
  byId("tables").hidden = isSearching && found.length > 0 && !rows.length;
  byId(isSearching ? "more" : "search").after(byId("overview"));
  byId("runs").replaceChildren();
  showMore();
}

// A link may lead to a run that the search hides, or that is not shown yet. So may the page's own address.
function showRun(anchor) {
  if (!anchor || byId(anchor) || !data().runs.some(([its]) => data().texts[its] === anchor)) return;
  if (patterns.length) {
    byId("find").value = "";
    search();
  }
  while (!byId(anchor)) showMore();
  byId(anchor).scrollIntoView();
}

const tablesOnPage = [...document.querySelectorAll("#tables tbody")].map(body => body.closest("div").id);
document.body.classList.add("scripted");
byId("find").addEventListener("input", search);
byId("runs").addEventListener("click", event => showRun(event.target.closest("a")?.hash.slice(1)));
document.querySelector("#more button").addEventListener("click", showMore);
for (const name of tablesOnPage) byId(name).querySelector("button").addEventListener("click", () => showMoreRows(name));
addEventListener("hashchange", () => showRun(location.hash.slice(1)));
showRun(location.hash.slice(1));
