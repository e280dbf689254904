// Finds the best way from one table to another, along the joins that are shown.
/* global shownJoins, farEnd */
/* exported bestPath */
"use strict";

/** @typedef {{join: Join, reached: Table, multiplies: boolean}} Step */

/** What a step costs, beside the doubt of its join. A detour of sure joins beats a doubtful shortcut. */
const STEP_COST = 0.1;
const MULTIPLYING_COST = 0.3;

/**
 * Dijkstra's algorithm. There is no path if no joins connect the two.
 * @param {Table} from
 * @param {Table} to
 * @returns {Step[] | undefined}
 */
function bestPath(from, to) {
  /** @type {Map<Table, {cost: number, steps: Step[]}>} */
  const frontier = new Map([[from, { cost: 0, steps: [] }]]);
  /** @type {Set<Table>} */
  const settled = new Set();
  while (frontier.size > 0) {
    const [table, { cost, steps }] = [...frontier].reduce((a, b) => (b[1].cost < a[1].cost ? b : a));
    if (table === to) return steps;
    frontier.delete(table);
    settled.add(table);
    for (const step of shownJoins(table).map((join) => stepFrom(table, join))) {
      const total = cost + costOf(step);
      const isBetter = !settled.has(step.reached) && total < (frontier.get(step.reached)?.cost ?? Infinity);
      if (isBetter) frontier.set(step.reached, { cost: total, steps: [...steps, step] });
    }
  }
  return undefined;
}

/**
 * @param {Table} table
 * @param {Join} join
 * @returns {Step}
 */
function stepFrom(table, join) {
  const multiplies = join.from.table === table ? join.multiplies : join.cardinality.startsWith("many");
  return { join, reached: farEnd(join, table).table, multiplies };
}

/** @param {Step} step */
function costOf({ join, multiplies }) {
  return STEP_COST - Math.log(Math.max(join.score, Number.EPSILON)) + (multiplies ? MULTIPLYING_COST : 0);
}
