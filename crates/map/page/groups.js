// Sorts the tables into groups: by schema, by the first word of their names, or by their joins.
/* global MAP, groupBy, isReference, communitiesOf */
/* exported GROUPINGS, bestGrouping */
"use strict";

/** @typedef {{name: string, tables: Table[]}} Group */

/** Fewer tables than this make no group of their own, unless they are a schema. */
const SMALLEST_GROUP = 3;
/** A word that starts this share of the names tells them no further apart. */
const UBIQUITOUS = 0.8;

const prefixGroups = once(groupsByPrefix);

/** Each gives every table one group. */
const GROUPINGS = new Map([
  ["schema", once(groupsBySchema)],
  ["prefix", prefixGroups],
  ["connection", once(groupsByConnection)],
]);

/** @param {() => Group[]} make */
function once(make) {
  /** @type {Group[] | undefined} */
  let made;
  return () => (made ??= make());
}

/** The first that splits the tables into several groups, of which none has more than half. */
function bestGrouping() {
  /** @param {Group[]} groups */
  const splitsWell = (groups) => groups.every((group) => group.tables.length <= MAP.tables.length / 2);
  if (MAP.schema === null) return "schema";
  return splitsWell(prefixGroups()) ? "prefix" : "connection";
}

function groupsBySchema() {
  return [...groupBy(MAP.tables, (table) => table.schema)].map(([name, tables]) => ({ name, tables }));
}

function groupsByPrefix() {
  const shared = sharedPrefix();
  const byPrefix = groupBy(MAP.tables, ({ storedName }) =>
    prefixOf(storedName, storedName.startsWith(shared) ? shared : ""),
  );
  const groups = [...byPrefix].map(([name, tables]) => ({ name, tables }));
  return withRestPooled(groups, "other names");
}

/** What nearly all names start with, such as "wp_". */
function sharedPrefix() {
  for (let shared = ""; ; ) {
    const starting = MAP.tables.map((table) => table.storedName).filter((name) => name.startsWith(shared));
    const byLonger = groupBy(starting, (name) => prefixOf(name, shared));
    const found = [...byLonger].find(([, names]) => names.length >= UBIQUITOUS * MAP.tables.length);
    if (!found || found[0] === shared) return shared;
    shared = found[0];
  }
}

/**
 * `start` and the word after it. A word ends where its letters do, or before a capital in camelCase.
 * @param {string} name
 * @param {string} start
 */
function prefixOf(name, start) {
  const word = name.slice(start.length).match(/^[^\p{L}\p{N}]*(\p{N}+|\p{Lu}*[\p{Ll}\p{Lo}\p{M}]*)/u);
  return start + (word?.[0] ?? "");
}

function groupsByConnection() {
  const byJoining = groupBy(MAP.tables, (table) => table.joins.length > 0);
  const groups = communitiesOf(byJoining.get(true) ?? []).map((tables) => ({ name: communityName(tables), tables }));
  const unjoined = byJoining.get(false);
  return [...withRestPooled(groups, "small groups"), ...(unjoined ? [{ name: "no join", tables: unjoined }] : [])];
}

/**
 * Tables that refer to each other are known by their hub. Those that only share values are known by the column.
 * @param {Table[]} tables
 */
function communityName(tables) {
  const joins = tables.flatMap((table) => table.joins);
  const references = joins.filter(isReference);
  if (references.length > joins.length / 2) return `around ${commonest(references.map((join) => join.to.table.name))}`;
  return `by ${commonest(joins.flatMap((join) => [join.from.columns, join.to.columns]))}`;
}

/** @param {string[]} names */
function commonest(names) {
  const [[name]] = [...groupBy(names, (name) => name).values()].sort((a, b) => b.length - a.length);
  return name;
}

/**
 * @param {Group[]} groups
 * @param {string} name of the group that takes the tables of those that are too small
 */
function withRestPooled(groups, name) {
  const large = groups.filter((group) => group.tables.length >= SMALLEST_GROUP);
  const tables = groups.filter((group) => group.tables.length < SMALLEST_GROUP).flatMap((group) => group.tables);
  return tables.length > 0 ? [...large, { name, tables }] : large;
}
