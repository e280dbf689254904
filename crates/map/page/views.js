// The things that the page shows: all tables, one group of them, a table among its neighbours, and a path.
/* global MAP, GROUPINGS, shownJoins, joinsAmong, neighboursOf, addressOf, element, userText, note, counted */
/* global joinedGroups, layersOf, layOut, drawLayouts, drawAtlas, bestPath, tableFacts, pathFacts, joinList */
/* exported fitsInBoxes, overview, groupView, tableView, pathView */
"use strict";

/**
 * @typedef {{heading: (Node | string)[], picture: Picture, facts: HTMLElement[]}} View
 * @typedef {{grouping: string, showsUnjoined: boolean}} Options without one of the groupings, tables are drawn as boxes
 */

/** More boxes or lines than this make a picture that nobody can read. */
const MOST_BOXES = 80;
const MOST_LINES = 200;

/** @param {Table[]} tables */
function fitsInBoxes(tables) {
  return tables.length <= MOST_BOXES && joinsAmong(tables).length <= MOST_LINES;
}

/**
 * @param {Options} options
 * @param {Table} [from] the start of a path, whose end is to be picked
 * @returns {View}
 */
function overview(options, from) {
  const heading = from ? ["Pick the end of the path from ", userText(from.name)] : ["All tables"];
  const groups = GROUPINGS.get(options.grouping)?.();
  const marked = from ?? MAP.centre;
  const picture = groups ? atlasOf(groups, options, from, marked) : boxesOf(shownTables(MAP, options), marked);
  return { heading, picture, facts: [] };
}

/**
 * @param {Group} group
 * @param {Options} options
 * @param {Table} [from] the start of a path, whose end is to be picked
 * @returns {View}
 */
function groupView(group, options, from) {
  const tables = shownTables(group, options);
  const joins = joinsAmong(tables);
  const heading = [userText(group.name), totals(counted(tables.length, "table"), joins)];
  if (!fitsInBoxes(tables)) return { heading, picture: atlasOf([group], options, from, from), facts: [] };
  return { heading, picture: boxesOf(tables, from), facts: from || joins.length === 0 ? [] : [joinList(joins)] };
}

/**
 * @param {Table} table
 * @param {Page} page
 * @returns {View}
 */
function tableView(table, { left, right, joins }) {
  const layers = [left, [table], right].filter((layer) => layer.length > 0);
  return {
    heading: [userText(table.name), totals(counted(neighboursOf(table).size, "neighbour"), shownJoins(table))],
    picture: drawLayouts([layOut(layers, joins)], [table]),
    facts: [...tableFacts(table), joinList(joins)],
  };
}

/**
 * @param {Table} from
 * @param {Table} to
 * @returns {View}
 */
function pathView(from, to) {
  const heading = ["From ", userText(from.name), " to ", userText(to.name)];
  const steps = bestPath(from, to);
  if (!steps) {
    const apart = [from, to].map((table) => layOut([[table]], []));
    return { heading, picture: drawLayouts(apart, [from, to]), facts: [note("No shown joins connect these tables.")] };
  }
  const layers = [[from], ...steps.map((step) => [step.reached])];
  const joins = steps.map((step) => step.join);
  return { heading, picture: drawLayouts([layOut(layers, joins)], [from, to]), facts: pathFacts(from, to, steps) };
}

/**
 * @param {string} tables how many there are, in words
 * @param {Join[]} joins
 */
function totals(tables, joins) {
  return element("span", "muted", ` ${tables}, ${counted(joins.length, "join")}`);
}

/**
 * @param {{tables: Table[]}} owner a group, or the whole map
 * @param {Options} options
 */
function shownTables(owner, options) {
  return owner.tables.filter((table) => options.showsUnjoined || shownJoins(table).length > 0);
}

/**
 * @param {Table[]} tables
 * @param {Table} [marked]
 */
function boxesOf(tables, marked) {
  const layouts = joinedGroups(tables, joinsAmong(tables)).map((group) => {
    const joins = joinsAmong(group);
    return layOut(layersOf(group, joins), joins);
  });
  return drawLayouts(layouts, marked ? [marked] : []);
}

/**
 * @param {Group[]} groups
 * @param {Options} options
 * @param {Table | undefined} from the start of a path, which opening a group must not forget
 * @param {Table | undefined} marked
 */
function atlasOf(groups, options, from, marked) {
  const shown = groups.map((group) => ({ ...group, tables: shownTables(group, options) }));
  const filled = shown.filter((group) => group.tables.length > 0);
  const joins = joinsAmong(filled.flatMap((group) => group.tables));
  return drawAtlas(filled, joins, (group) => addressOf({ by: options.grouping, group: group.tables[0], from }), marked);
}
