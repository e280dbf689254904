// The list of tables, and the field that searches it by table or by any column.
/* global MAP, shownJoins, searchForm, byId, element, userText, tableLink, counted, showPane */
/* exported listTables, setUpSearch */
"use strict";

/** @typedef {{table: Table, columns: string[], rank: number}} Hit a lower rank is better */

const TABLES_AT_ONCE = 200;

const SEARCHABLE = MAP.tables.map((table) => {
  const columns = table.columns.map(([name]) => ({ name, form: searchForm(name) }));
  return { table, form: searchForm(table.name), columns };
});

const tableList = { limit: TABLES_AT_ONCE, current: /** @type {Table | undefined} */ (undefined) };

/**
 * Tables of that very name, those whose names hold it, and then the same for their columns.
 * @param {string} query
 */
function findTables(query) {
  const wanted = searchForm(query).trim();
  /** @type {Hit[]} */
  const hits = [];
  for (const { table, form, columns } of SEARCHABLE) {
    const matching = columns.filter((column) => wanted !== "" && column.form.includes(wanted));
    const ranks = [
      form === wanted || form.endsWith(`.${wanted}`),
      form.includes(wanted),
      matching.some((column) => column.form === wanted),
      matching.length > 0,
    ];
    const rank = ranks.indexOf(true);
    if (rank >= 0) hits.push({ table, columns: matching.map(({ name }) => name), rank });
  }
  return hits.sort((a, b) => a.rank - b.rank);
}

/** @param {Table | undefined} current the table that is being shown */
function listTables(current) {
  tableList.current = current;
  const hits = findTables(byId("search", HTMLInputElement).value);
  const items = hits.slice(0, tableList.limit).map(hitItem);
  if (hits.length > items.length) items.push(element("li", "", moreButton()));
  byId("results", HTMLElement).replaceChildren(...items);
  byId("result-count", HTMLElement).textContent = counted(hits.length, "table");
}

/** @param {Hit} hit */
function hitItem({ table, columns }) {
  const link = tableLink(table, "", element("span", "name", userText(table.name)));
  const joinCount = element("span", "muted", String(shownJoins(table).length || ""));
  joinCount.title = "Joins";
  link.append(joinCount);
  if (columns.length > 0) link.append(element("small", "name muted", userText(columns.join(", "))));
  if (table === tableList.current) link.setAttribute("aria-current", "page");
  // The arrow keys lead through the list, so that Tab can skip it.
  link.tabIndex = -1;
  return element("li", "", link);
}

function moreButton() {
  const button = element("button", "", "Show more");
  button.addEventListener("click", () => {
    const firstNew = tableList.limit;
    tableList.limit += TABLES_AT_ONCE;
    listTables(tableList.current);
    resultControls()[firstNew].focus();
  });
  return button;
}

/** @returns {HTMLElement[]} */
function resultControls() {
  return Array.from(byId("results", HTMLElement).querySelectorAll("a, button"));
}

/** @param {KeyboardEvent} event */
function moveInList(event) {
  const field = byId("search", HTMLInputElement);
  const controls = [field, ...resultControls()];
  const at = controls.findIndex((control) => control === event.target);
  if (event.key === "ArrowDown") controls[at + 1]?.focus();
  else if (event.key === "ArrowUp") controls[at - 1]?.focus();
  else if (event.key === "Enter" && event.target === field) controls[1]?.click();
  else return;
  event.preventDefault();
}

function setUpSearch() {
  const field = byId("search", HTMLInputElement);
  field.addEventListener("keydown", moveInList);
  byId("found", HTMLElement).addEventListener("keydown", moveInList);
  field.addEventListener("input", () => {
    tableList.limit = TABLES_AT_ONCE;
    listTables(tableList.current);
  });
  for (const use of ["focus", "input", "click"]) field.addEventListener(use, () => showPane("found"));
  // Picking the table that is shown already changes no address.
  byId("results", HTMLElement).addEventListener("click", ({ target }) => {
    if (target instanceof Element && target.closest("[aria-current]")) showPane("facts");
  });
}
