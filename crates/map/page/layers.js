// Sorts tables into the layers of a drawing, so that joins run from left to right.
/* global shownJoins, farEnd */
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
 * The length of the longest chain of joins that starts at each table. A chain ends where it would close a circle.
 * @param {Table[]} group
 */
function depthsOf(group) {
  /** @type {Map<Table, number>} */
  const depths = new Map();
  /**
   * @param {Table} table
   * @returns {number}
   */
  function depthOf(table) {
    const known = depths.get(table);
    if (known !== undefined) return known;
    depths.set(table, -1);
    const outgoing = shownJoins(table).filter((join) => join.from.table === table);
    const depth = 1 + Math.max(-1, ...outgoing.map((join) => depthOf(join.to.table)));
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
