// Copyright (c) 2026 The cds.access contributors
// SPDX-License-Identifier: GPL-3.0-or-later

const MOST_FOUND = 20, MORE_AT_ONCE = 1000;
const counted = number => number.toLocaleString("en");

// Read at first use, so that a page with 50,000 people opens at once.
let parsed, onRecord;
const tenants = () => parsed ??= JSON.parse(byId("data").textContent).map(tenant => ({
  ...tenant,
  members: tenant.members.map(([name, kind, address, id, aliases, cohort, roleSet]) => (
    {name, kind, address, id, cohort, roles: tenant.roles[roleSet], words: searchable(name) + searchable(`${address} ${aliases}`)}
  )),
}));

const described = member => [
  element("bdi", "", member.name), " ", member.kind && element("span", "kind", member.kind), " ",
  element("bdi", "detail", member.address),
];

function showMore(button) {
  const group = button.closest(".holder-group"), list = group.querySelector("ul");
  const cohorts = new Set(JSON.parse(button.dataset.cohorts));
  const rest = tenants()[button.dataset.tenant].members.filter(it => cohorts.has(it.cohort)).slice(list.children.length);
  list.append(...rest.slice(0, MORE_AT_ONCE).map(member => element("li", "", ...described(member))));
  if (rest.length > MORE_AT_ONCE) group.querySelector(".left").textContent = counted(rest.length - MORE_AT_ONCE);
  else button.parentElement.remove();
}

// A person has another id in each tenant, so the address joins their accounts.
function find(typed) {
  onRecord ??= tenants().map(tenant => tenant.members.map(member => member.words).join("")).join("");
  const patterns = patternsToFind(typed, onRecord), phrase = searchable(typed), closest = new Map(), others = new Map();
  if (!patterns.length) return [];
  const startOfId = typed.length >= 8 && typed.toLowerCase().replace(/^\p{P}+|\p{P}+$/gu, "");
  for (const tenant of tenants()) {
    for (const member of tenant.members) {
      const hasId = startOfId && member.id.toLowerCase().startsWith(startOfId);
      if (!hasId && !patterns.every(pattern => pattern.test(member.words))) continue;
      const found = hasId || member.words.startsWith(phrase) ? closest : others;
      found.set(keyOf(member), []);
    }
  }
  const people = new Map([...closest, ...others]);
  for (const tenant of tenants()) {
    for (const member of tenant.members) people.get(keyOf(member))?.push({tenant, member});
  }
  return [...people.values()];
}

const keyOf = member => `${member.kind} ${member.address.toLowerCase()}`;

function card(accounts) {
  const body = element("tbody", "");
  for (const {tenant, member} of accounts) {
    const whose = member.name === accounts[0].member.name ? tenant.host : `${tenant.host}, as ${member.name}`;
    for (const [namespace, numbers] of tenant.namespaces.filter(([, numbers]) => numbers[member.cohort] !== null)) {
      const [rights, through, caveat] = tenant.holdings[numbers[member.cohort]];
      body.append(element("tr", "",
        element("td", "", element("bdi", "", namespace), element("bdi", "detail", whose)),
        element("td", "", rights, element("span", "detail", caveat)),
        element("td", "", through),
      ));
    }
  }
  const head = element("tr", "", ...["Namespace", "Rights", "Through"].map(text => element("th", "", text)));
  const roles = accounts.filter(it => it.member.roles).map(({tenant, member}) => (
    element("p", "quiet roles", "Roles in ", element("bdi", "", tenant.host), ": ", element("bdi", "", member.roles))
  ));
  return element("article", "",
    element("h3", "", ...described(accounts[0].member)), ...roles,
    element("table", "", element("thead", "", head), body));
}

function search() {
  const typed = byId("find").value.trim(), people = find(typed);
  const shown = people.length > MOST_FOUND ? ` The first ${MOST_FOUND} are shown: type more to narrow them.` : "";
  const count = people.length ? `${counted(people.length)} found.${shown}` : "No holder in this review matches.";
  byId("count").textContent = typed && `${count} ${byId("count").dataset.caveat}`;
  byId("found").replaceChildren(...people.slice(0, MOST_FOUND).map(card));
  document.body.classList.toggle("searching", Boolean(typed));
}

// Paper cannot be unfolded, so those who can only read are shown while the page is printed.
function unfoldForPrinting() {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
  addEventListener("afterprint", () => folded.forEach(details => details.open = false), {once: true});
}

addEventListener("beforeprint", unfoldForPrinting);
document.body.classList.add("scripted");
byId("find").addEventListener("input", search);
document.addEventListener("click", event => event.target.dataset.cohorts && showMore(event.target));
