// The map that the page holds, and which of its joins are shown.
/* exported MAP, LINE_KINDS, hiddenKinds, shownJoins, farEnd, joiningColumns, searchForm */
"use strict";

/**
 * @typedef {object} StoredHeading
 * @property {string} title
 * @property {string | null} schema that of all tables, whose names then lack it
 * @property {string[]} tables
 * @property {number | null} centre
 *
 * @typedef {object} StoredJoin
 * @property {number} left
 * @property {string} leftColumns
 * @property {number} right
 * @property {string} rightColumns
 * @property {"key" | "equal" | "semantic" | "bridge"} kind
 * @property {boolean} declared
 * @property {string} caption
 * @property {number} score
 * @property {number | null} percent the coverage, if the left side has values
 * @property {string} cardinality
 * @property {boolean} multiplies
 * @property {string[]} examples
 * @property {string} sql
 *
 * @typedef {StoredJoin["kind"] | "declared"} LineKind
 * @typedef {{name: string, joins: Join[]}} Table its joins are in order of merit
 * @typedef {{table: Table, columns: string}} End
 * @typedef {StoredJoin & {from: End, to: End, lineKind: LineKind, number: number}} Join
 */

/** @type {Record<LineKind, {name: string, meaning: string}>} */
const LINE_KINDS = {
  declared: { name: "declared key", meaning: "A foreign key of the database." },
  key: { name: "key", meaning: "Refers to unique values, as a foreign key would." },
  equal: { name: "equal", meaning: "The columns share values." },
  semantic: { name: "semantic", meaning: "The same things, spelled differently." },
  bridge: { name: "bridge", meaning: "A third table pairs the values." },
};

const MAP = readMap();

/** @type {Set<string>} */
const hiddenKinds = new Set();

function readMap() {
  /** @type {[StoredHeading, ...StoredJoin[]]} */
  const [heading, ...storedJoins] = JSON.parse(document.getElementById("map")?.textContent ?? "");
  /** @type {Table[]} */
  const tables = heading.tables.map((name) => ({ name, joins: [] }));
  /** @type {Join[]} */
  const joins = storedJoins.map((stored, number) => ({
    ...stored,
    from: { table: tables[stored.left], columns: stored.leftColumns },
    to: { table: tables[stored.right], columns: stored.rightColumns },
    cardinality: stored.cardinality.replaceAll("_", " "),
    lineKind: stored.declared ? "declared" : stored.kind,
    number,
  }));
  for (const join of joins) {
    for (const table of new Set([join.from.table, join.to.table])) table.joins.push(join);
  }
  const centre = heading.centre === null ? undefined : tables[heading.centre];
  return { title: heading.title, schema: heading.schema, tables, joins, centre };
}

/** @param {{joins: Join[]}} owner a table, or the whole map */
function shownJoins(owner) {
  return owner.joins.filter((join) => !hiddenKinds.has(join.lineKind));
}

/**
 * @param {Table} table
 * @param {Join[]} joins
 */
function joiningColumns(table, joins) {
  const ends = joins.flatMap((join) => [join.from, join.to]).filter((end) => end.table === table);
  return [...new Set(ends.map((end) => end.columns))].sort();
}

/**
 * @param {Join} join
 * @param {Table} table one of its two
 */
function farEnd(join, table) {
  return join.from.table === table ? join.to : join.from;
}

/**
 * Searching minds neither case nor accents, and takes an underscore for a space.
 * @param {string} text
 */
function searchForm(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("_", " ");
}
