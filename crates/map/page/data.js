// The map that the page holds, and which of its joins are shown.
/* exported MAP, LINE_KINDS, hiddenKinds, shownJoins, joinsAmong, farEnd, neighboursOf, joiningColumns, searchForm */
/* exported groupBy, isReference */
"use strict";

/**
 * @typedef {object} StoredHeading
 * @property {string} title the name of the collection
 * @property {string | null} schema that of all tables, whose names then lack it
 * @property {string[]} tables
 * @property {Definition[]} definitions one for each table
 * @property {number | null} centre
 *
 * @typedef {object} Definition
 * @property {string} schema
 * @property {string} storedName without schema or quotes
 * @property {[name: string, type: string][]} columns
 * @property {string[]} primaryKey
 * @property {number | null} rows
 *
 * @typedef {{name: string, score: number}} RunnerUp
 *
 * @typedef {object} StoredJoin
 * @property {number} left
 * @property {string} leftColumns
 * @property {number} right
 * @property {string} rightColumns
 * @property {"key" | "polymorphic" | "expression" | "equal" | "semantic" | "bridge"} kind
 * @property {boolean} declared
 * @property {string} caption
 * @property {number} score
 * @property {number | null} percent the coverage, if the left side has values
 * @property {string} cardinality
 * @property {boolean} multiplies
 * @property {string[]} examples
 * @property {string[]} reasons
 * @property {RunnerUp[]} runnersUp
 * @property {string | null} condition
 * @property {string} sql
 *
 * @typedef {StoredJoin["kind"] | "declared"} LineKind
 * @typedef {Definition & {name: string, joins: Join[]}} Table its joins are in order of merit
 * @typedef {{table: Table, columns: string}} End
 * @typedef {StoredJoin & {from: End, to: End, lineKind: LineKind, isDoubtful: boolean, number: number}} Join
 */

/** @type {Record<LineKind, {name: string, meaning: string}>} */
const LINE_KINDS = {
  declared: { name: "declared key", meaning: "A foreign key of the database." },
  key: { name: "key", meaning: "Refers to unique values, as a foreign key would." },
  polymorphic: { name: "polymorphic", meaning: "Refers to this table in the rows where another column says so." },
  expression: { name: "expression", meaning: "Refers to unique values after a cast, or from a field of JSON." },
  equal: { name: "equal", meaning: "The columns share values." },
  semantic: { name: "semantic", meaning: "The same things, spelled differently." },
  bridge: { name: "bridge", meaning: "A third table pairs the values." },
};

/** A join with a lower score is doubtful. */
const SURE_SCORE = 0.8;

const MAP = readMap();

/**
 * Kinds of line, and "doubtful".
 * @type {Set<string>}
 */
const hiddenKinds = new Set();

function readMap() {
  /** @type {[StoredHeading, ...StoredJoin[]]} */
  const [heading, ...storedJoins] = JSON.parse(document.getElementById("map")?.textContent ?? "");
  /** @type {Table[]} */
  const tables = heading.tables.map((name, number) => ({ ...heading.definitions[number], name, joins: [] }));
  /** @type {Join[]} */
  const joins = storedJoins.map((stored, number) => ({
    ...stored,
    from: { table: tables[stored.left], columns: stored.leftColumns },
    to: { table: tables[stored.right], columns: stored.rightColumns },
    cardinality: stored.cardinality.replaceAll("_", " "),
    lineKind: stored.declared ? "declared" : stored.kind,
    isDoubtful: stored.score < SURE_SCORE,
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
  const hidesDoubtful = hiddenKinds.has("doubtful");
  return owner.joins.filter((join) => !hiddenKinds.has(join.lineKind) && !(hidesDoubtful && join.isDoubtful));
}

/**
 * The shown joins that have both their ends among `tables`.
 * @param {Table[]} tables
 */
function joinsAmong(tables) {
  const among = new Set(tables);
  return shownJoins(MAP).filter((join) => among.has(join.from.table) && among.has(join.to.table));
}

/**
 * Whether its left side refers to one row of the right.
 * @param {Join} join
 */
function isReference(join) {
  return ["key", "polymorphic", "expression"].includes(join.kind);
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
 * The other tables that its shown joins reach.
 * @param {Table} table
 */
function neighboursOf(table) {
  const neighbours = new Set(shownJoins(table).map((join) => farEnd(join, table).table));
  neighbours.delete(table);
  return neighbours;
}

/**
 * Searching minds neither case nor accents, and takes an underscore for a space.
 * @param {string} text
 */
function searchForm(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("_", " ");
}

/**
 * `Map.groupBy`, which browsers before 2024 lack.
 * @template T, K
 * @param {Iterable<T>} items
 * @param {(item: T) => K} keyOf
 */
function groupBy(items, keyOf) {
  /** @type {Map<K, T[]>} */
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
