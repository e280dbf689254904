// Shows what the address names, and connects the controls.
/* global MAP, GROUPINGS, shownJoins, bestGrouping, currentPlace, byId, counted, camera, showPicture, setUpCamera */
/* global showFacts, leavePane */
/* global listTables, setUpSearch, setUpHeader, neighbourPages, fitsInBoxes, overview, groupView, tableView, pathView */
"use strict";

/**
 * What the browser's history keeps for each visit.
 * @typedef {{depth: number, filter: string, page: number}} Visit
 */

/** A map of more tables opens in groups. */
const MOST_UNGROUPED = 20;
/** A map of more tables opens without those that have no join. */
const MOST_WITH_UNJOINED = 80;

/** @type {Visit} */
let visit = { depth: -1, filter: "", page: 0 };

/**
 * How the pictures of other visits were left, by their depth.
 * @type {Map<number, Camera>}
 */
const cameras = new Map();

const groupingField = byId("grouping", HTMLSelectElement);
const unjoinedBox = byId("unjoined", HTMLInputElement);

function render() {
  const place = currentPlace();
  byId("pager", HTMLElement).hidden = true;
  showOptions(place);
  const { heading, picture, facts } = viewOf(place);
  byId("heading", HTMLElement).replaceChildren(...heading);
  listTables(place.table);
  showFacts(facts);
  showPicture(picture, cameras.get(visit.depth));
}

/** @param {Place} place */
function showOptions({ table, to, group }) {
  byId("options", HTMLElement).hidden = Boolean(table ?? to);
  byId("grouping-label", HTMLElement).hidden = Boolean(group);
  const unjoined = MAP.tables.filter((each) => shownJoins(each).length === 0);
  byId("unjoined-label", HTMLElement).hidden = unjoined.length === 0;
  byId("unjoined-count", HTMLElement).textContent = group ? "Tables" : counted(unjoined.length, "table");
}

/** @param {Place} place */
function viewOf({ table, from, to, group: member, by = "" }) {
  if (table) return tableView(table, turnPage(neighbourPages(table, visit.filter)));
  if (from && to) return pathView(from, to);
  const options = { grouping: groupingField.value, showsUnjoined: unjoinedBox.checked };
  const groups = GROUPINGS.get(by)?.();
  const group = member && groups?.find((group) => group.tables.includes(member));
  return group ? groupView(group, { ...options, grouping: by }, from) : overview(options, from);
}

/**
 * The page that the visit is at.
 * @param {Page[]} pages
 */
function turnPage(pages) {
  visit.page = Math.min(visit.page, pages.length - 1);
  byId("pager", HTMLElement).hidden = pages.length === 1 && visit.filter === "";
  byId("previous", HTMLButtonElement).disabled = visit.page === 0;
  byId("next", HTMLButtonElement).disabled = visit.page === pages.length - 1;
  byId("page", HTMLElement).textContent = `Page ${visit.page + 1} of ${pages.length}, best joins first`;
  return pages[visit.page];
}

/** Goes back to where the user was on an earlier visit, or starts a new one. */
function arrive() {
  cameras.set(visit.depth, { ...camera });
  if (!history.state) cameras.delete(visit.depth + 1);
  visit = history.state ?? { depth: visit.depth + 1, filter: "", page: 0 };
  history.replaceState(visit, "");
  byId("back", HTMLButtonElement).disabled = visit.depth === 0;
  byId("filter", HTMLInputElement).value = visit.filter;
  render();
}

/** @param {Partial<Visit>} change */
function changeVisit(change) {
  visit = { ...visit, ...change };
  cameras.delete(visit.depth);
  render();
  history.replaceState(visit, "");
}

/** For a choice that changes the pictures of all visits. */
function redraw() {
  cameras.clear();
  changeVisit({ page: 0 });
}

function setUpOptions() {
  if (fitsInBoxes(MAP.tables)) groupingField.append(new Option("nothing"));
  for (const grouping of GROUPINGS.keys()) {
    if (grouping !== "schema" || MAP.schema === null) groupingField.append(new Option(grouping));
  }
  if (MAP.tables.length > MOST_UNGROUPED || !fitsInBoxes(MAP.tables)) groupingField.value = bestGrouping();
  unjoinedBox.checked = MAP.tables.length <= MOST_WITH_UNJOINED || MAP.joins.length === 0;
  byId("options", HTMLElement).addEventListener("change", redraw);
}

function setUpNavigation() {
  const filter = byId("filter", HTMLInputElement);
  filter.addEventListener("input", () => changeVisit({ filter: filter.value, page: 0 }));
  byId("previous", HTMLElement).addEventListener("click", () => changeVisit({ page: visit.page - 1 }));
  byId("next", HTMLElement).addEventListener("click", () => changeVisit({ page: visit.page + 1 }));
  byId("back", HTMLElement).addEventListener("click", () => history.back());
  addEventListener("hashchange", () => {
    arrive();
    byId("stage", HTMLElement).focus();
  });
}

/** @param {KeyboardEvent} event */
function handleShortcut(event) {
  if (event.key === "Escape") leavePane();
  const isTyping = event.target instanceof HTMLInputElement && event.target.type === "search";
  if (event.key === "/" && !isTyping) {
    event.preventDefault();
    const field = byId("search", HTMLInputElement);
    field.focus();
    field.select();
  }
}

setUpHeader(redraw);
setUpOptions();
setUpSearch();
setUpCamera();
setUpNavigation();
addEventListener("keydown", handleShortcut);
arrive();
