// Shows what the address names, and connects the controls. Each table has an address, so the browser keeps the history.
/* global MAP, LINE_KINDS, hiddenKinds, shownJoins, farEnd, byId, element, userText, lineSample, counted */
/* global closeDetail, setUpDetail, listTables, setUpSearch, overview, neighbourPages, neighbourhood */
"use strict";

/**
 * What the browser's history keeps for each visit.
 * @typedef {{depth: number, filter: string, page: number}} Visit
 */

/** @type {Visit} */
let visit = { depth: -1, filter: "", page: 0 };

/** There is none for the overview. */
function addressedTable() {
  if (!location.hash) return MAP.centre;
  const name = new URLSearchParams(location.hash.slice(1)).get("table");
  return MAP.tables.find((table) => table.name === name);
}

function render() {
  const table = addressedTable();
  const view = byId("view", HTMLElement);
  closeDetail();
  view.replaceChildren(...(table ? tableView(table, view.clientWidth) : wholeView(view.clientWidth)));
  listTables(table);
}

/** @param {number} room */
function wholeView(room) {
  byId("heading", HTMLElement).textContent = "All tables";
  byId("pager", HTMLElement).hidden = true;
  return overview(room);
}

/**
 * @param {Table} table
 * @param {number} room
 */
function tableView(table, room) {
  const joins = shownJoins(table);
  const neighbours = new Set(joins.map((join) => farEnd(join, table).table));
  neighbours.delete(table);
  const totals = element(
    "span",
    "muted",
    ` ${counted(neighbours.size, "neighbour")}, ${counted(joins.length, "join")}`,
  );
  byId("heading", HTMLElement).replaceChildren(userText(table.name), totals);

  const pages = neighbourPages(table, visit.filter);
  visit.page = Math.min(visit.page, pages.length - 1);
  byId("pager", HTMLElement).hidden = pages.length === 1 && visit.filter === "";
  byId("previous", HTMLButtonElement).disabled = visit.page === 0;
  byId("next", HTMLButtonElement).disabled = visit.page === pages.length - 1;
  byId("page", HTMLElement).textContent = `Page ${visit.page + 1} of ${pages.length}, best joins first`;
  return neighbourhood(table, pages[visit.page], room);
}

/** Goes back to where the user was on an earlier visit, or starts a new one. */
function arrive() {
  visit = history.state ?? { depth: visit.depth + 1, filter: "", page: 0 };
  history.replaceState(visit, "");
  byId("back", HTMLButtonElement).disabled = visit.depth === 0;
  byId("filter", HTMLInputElement).value = visit.filter;
  render();
  byId("main", HTMLElement).scrollTop = 0;
}

/** @param {Partial<Visit>} change */
function changeVisit(change) {
  visit = { ...visit, ...change };
  render();
  history.replaceState(visit, "");
}

function setUpHeader() {
  document.title = `${MAP.title}: join map`;
  byId("title", HTMLElement).replaceChildren(userText(MAP.title));
  const totals = byId("totals", HTMLElement);
  totals.append(`${counted(MAP.tables.length, "table")}, ${counted(MAP.joins.length, "join")}`);
  if (MAP.schema !== null && MAP.schema !== MAP.title) totals.append(", in the schema ", userText(MAP.schema));

  const legend = byId("kinds", HTMLElement);
  for (const [kind, { name, meaning }] of Object.entries(LINE_KINDS)) {
    if (!MAP.joins.some((join) => join.lineKind === kind)) continue;
    const label = element("label", "", kindSwitch(kind), lineSample(kind), name);
    label.title = meaning;
    legend.append(label);
  }
  if (MAP.joins.some((join) => join.multiplies)) {
    legend.append(element("span", "", element("span", "warning", "\u00d7n"), "multiplies rows"));
  }
}

/** @param {string} kind */
function kindSwitch(kind) {
  const box = Object.assign(element("input", ""), { type: "checkbox", checked: true });
  box.addEventListener("change", () => {
    if (box.checked) hiddenKinds.delete(kind);
    else hiddenKinds.add(kind);
    changeVisit({ page: 0 });
  });
  return box;
}

function setUpNavigation() {
  const filter = byId("filter", HTMLInputElement);
  filter.addEventListener("input", () => changeVisit({ filter: filter.value, page: 0 }));
  byId("previous", HTMLElement).addEventListener("click", () => changeVisit({ page: visit.page - 1 }));
  byId("next", HTMLElement).addEventListener("click", () => changeVisit({ page: visit.page + 1 }));
  byId("back", HTMLElement).addEventListener("click", () => history.back());
  addEventListener("hashchange", () => {
    arrive();
    byId("heading", HTMLElement).focus();
  });

  // A phone's keyboard changes the height, which is no reason to draw again.
  let width = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth !== width) render();
    width = innerWidth;
  });
}

/** @param {KeyboardEvent} event */
function handleShortcut(event) {
  if (event.key === "Escape") closeDetail();
  const isTyping = event.target instanceof HTMLInputElement && event.target.type === "search";
  if (event.key === "/" && !isTyping) {
    event.preventDefault();
    const field = byId("search", HTMLInputElement);
    field.focus();
    field.select();
  }
}

setUpHeader();
setUpSearch();
setUpDetail();
setUpNavigation();
addEventListener("keydown", handleShortcut);
arrive();
