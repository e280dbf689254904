// What the page shows is named in its address, so the browser keeps the history, and a view can be passed on.
/* global MAP */
/* exported currentPlace, addressOf, tableAddress */
"use strict";

/**
 * With none of these, it is the overview.
 * @typedef {object} Place
 * @property {Table} [table] the one that is shown among its neighbours
 * @property {Table} [from] the start of a path
 * @property {Table} [to] its end, once that is picked
 * @property {Table} [group] any table of the group that is shown
 * @property {string} [by] the grouping that has this group
 */

const TABLES_BY_NAME = new Map(MAP.tables.map((table) => [table.name, table]));

/** @returns {Place} */
function currentPlace() {
  if (!location.hash) return { table: MAP.centre };
  const parameters = new URLSearchParams(location.hash.slice(1));
  const [table, from, to, group] = ["table", "from", "to", "group"].map((key) =>
    TABLES_BY_NAME.get(parameters.get(key) ?? ""),
  );
  return { table, from, to, group, by: parameters.get("by") ?? undefined };
}

/** @param {Place} place */
function addressOf(place) {
  const parameters = new URLSearchParams();
  for (const [key, value] of Object.entries(place)) {
    if (value) parameters.set(key, typeof value === "string" ? value : value.name);
  }
  return `#${parameters.toString() || "overview"}`;
}

/**
 * Where picking a table leads: to the table, or to the path that still lacks its end.
 * @param {Table} table
 */
function tableAddress(table) {
  const { from, to } = currentPlace();
  return addressOf(from && !to && from !== table ? { from, to: table } : { table });
}
