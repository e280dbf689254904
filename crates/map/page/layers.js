// Sorts tables into the layers of a drawing, so that joins run from left to right.
/* global MAP, shownJoins, farEnd */
/* exported joinedGroups, layersOf */
"use strict";

/**
 * The groups of tables that joins connect, largest first.
 * @param {Table[]} tables
 */
function joinedGroups(tables) {
  /** @type {Set<Table>} */
  const seen = new Set();
  /** @type {Table[][]} */
  const groups = [];
  for (const start of tables) {
    if (seen.has(start) || shownJoins(start).length === 0) continue;
    // The loop also visits what it adds.
    const group = new Set([start]);
    for (const table of group) {
      seen.add(table);
      for (const join of shownJoins(table)) group.add(farEnd(join, table).table);
    }
    groups.push([...group]);
  }
  return groups.sort((a, b) => b.length - a.length);
}

/**
 * No two tables of a layer are joined.
 * @param {Table[]} group
 * @returns {Table[][]}
 */
function layersOf(group) {
  const depths = depthsOf(group);
  shortenJoins(depths);
  const deepestFirst = [...new Set(depths.values())].sort((a, b) => b - a);
  return deepestFirst.map((depth) => group.filter((table) => depths.get(table) === depth));
}

/**
 * For each table, the neighbours that are to stand on its right. In a circle of joins, the worst one runs backwards.
 * @param {Table[]} group
 */
function rightNeighbours(group) {
  const onRight = new Map(group.map((table) => [table, /** @type {Table[]} */ ([])]));
  for (const { from, to } of shownJoins(MAP)) {
    if (!onRight.has(from.table) || from.table === to.table) continue;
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
 */
function depthsOf(group) {
  const onRight = rightNeighbours(group);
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
 */
function shortenJoins(depths) {
  for (const [table, depth] of [...depths].sort((a, b) => b[1] - a[1])) {
    const others = shownJoins(table).map((join) => depths.get(farEnd(join, table).table) ?? depth);
    const onLeft = others.filter((other) => other > depth);
    const onRight = others.filter((other) => other < depth);
    if (onLeft.length > onRight.length) depths.set(table, Math.min(...onLeft) - 1);
  }
}
