// Sorts tables into the layers of a drawing, so that joins run from left to right.
/* global farEnd */
/* exported joinedGroups, layersOf */
"use strict";

/**
 * The groups of tables that `joins` connect, largest first.
 * @param {Table[]} tables
 * @param {Join[]} joins
 */
function joinedGroups(tables, joins) {
  /** @type {Set<Table>} */
  const seen = new Set();
  /** @type {Table[][]} */
  const groups = [];
  for (const start of tables) {
    if (seen.has(start)) continue;
    // The loop also visits what it adds.
    const group = new Set([start]);
    for (const table of group) {
      seen.add(table);
      for (const other of joinedWith(table, joins)) group.add(other);
    }
    groups.push([...group]);
  }
  return groups.sort((a, b) => b.length - a.length);
}

/**
 * The table at the far end of each of its joins that is among `joins`.
 * @param {Table} table
 * @param {Join[]} joins
 */
function joinedWith(table, joins) {
  return table.joins.filter((join) => joins.includes(join)).map((join) => farEnd(join, table).table);
}

/**
 * No two tables of a layer are joined.
 * @param {Table[]} group
 * @param {Join[]} joins those among its tables
 * @returns {Table[][]}
 */
function layersOf(group, joins) {
  const depths = depthsOf(group, joins);
  shortenJoins(depths, joins);
  const deepestFirst = [...new Set(depths.values())].sort((a, b) => b - a);
  return deepestFirst.map((depth) => group.filter((table) => depths.get(table) === depth));
}

/**
 * For each table, the neighbours that are to stand on its right. In a circle of joins, the worst one runs backwards.
 * @param {Table[]} group
 * @param {Join[]} joins
 */
function rightNeighbours(group, joins) {
  const onRight = new Map(group.map((table) => [table, /** @type {Table[]} */ ([])]));
  for (const { from, to } of joins) {
    if (from.table === to.table) continue;
    const reached = new Set([to.table]);
    for (const table of reached) onRight.get(table)?.forEach((next) => reached.add(next));
    if (reached.has(from.table)) onRight.get(to.table)?.push(from.table);
    else onRight.get(from.table)?.push(to.table);
  }
  return onRight;
}

/**
 * The length of the longest chain of joins that leads from each table to the right.
 * @param {Table[]} group
 * @param {Join[]} joins
 */
function depthsOf(group, joins) {
  const onRight = rightNeighbours(group, joins);
  /** @type {Map<Table, number>} */
  const depths = new Map();
  /**
   * @param {Table} table
   * @returns {number}
   */
  function depthOf(table) {
    const depth = depths.get(table) ?? 1 + Math.max(-1, ...(onRight.get(table) ?? []).map(depthOf));
    depths.set(table, depth);
    return depth;
  }
  group.forEach(depthOf);
  return depths;
}

/**
 * Moves each table towards those on its left, if they outnumber those on its right.
 * @param {Map<Table, number>} depths
 * @param {Join[]} joins
 */
function shortenJoins(depths, joins) {
  for (const [table, depth] of [...depths].sort((a, b) => b[1] - a[1])) {
    const others = joinedWith(table, joins).map((other) => depths.get(other) ?? depth);
    const onLeft = others.filter((other) => other > depth);
    const onRight = others.filter((other) => other < depth);
    if (onLeft.length > onRight.length) depths.set(table, Math.min(...onLeft) - 1);
  }
}
