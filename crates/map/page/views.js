// The two things that the page shows: the whole map, and one table among its neighbours.
/* global MAP, shownJoins, farEnd, searchForm, element, userText, tableLink, lineSample, joinEnds, counted */
/* global joinedGroups, layersOf, layOut, showDetail, draw */
/* exported overview, neighbourPages, neighbourhood */
"use strict";

/** @typedef {{left: Table[], right: Table[], joins: Join[]}} Page some neighbours of a table, on its two sides */

/** More than this make a picture that nobody can read. */
const OVERVIEW_LIMITS = { tables: 80, joins: 160 };
const MOST_JOINED_LISTED = 40;
const UNJOINED_LISTED = 100;
const NEIGHBOURS_ON_A_SIDE = 8;
/** In less room, all neighbours stand on one side. */
const ROOM_FOR_TWO_SIDES = 520;

/** @param {number} room */
function overview(room) {
  const joins = shownJoins(MAP);
  const joined = MAP.tables.filter((table) => shownJoins(table).length > 0);
  const unjoined = MAP.tables.filter((table) => shownJoins(table).length === 0);
  const isSmall = joined.length <= OVERVIEW_LIMITS.tables && joins.length <= OVERVIEW_LIMITS.joins;
  /** @type {HTMLElement[]} */
  const parts = [];
  if (joins.length === 0) parts.push(note("There is no join to show."));
  else if (isSmall) parts.push(...drawGroups(joined, room), ...joinList(joins));
  else parts.push(...mostJoined(joined));
  if (unjoined.length > 0) {
    const chips = unjoined.slice(0, UNJOINED_LISTED).map((table) => tableLink(table, "button clipped"));
    parts.push(
      element("h3", "", `${counted(unjoined.length, "table")} without a join`),
      element("div", "chips", ...chips),
    );
    if (unjoined.length > chips.length) parts.push(note("The list of tables has the rest."));
  }
  return parts;
}

/**
 * @param {Table[]} tables
 * @param {number} room
 */
function drawGroups(tables, room) {
  return joinedGroups(tables).map((group) => {
    const joins = shownJoins(MAP).filter((join) => group.includes(join.from.table));
    return draw(layOut(layersOf(group), joins), room, MAP.centre);
  });
}

/** @param {Table[]} tables */
function mostJoined(tables) {
  const counts = tables.map((table) => ({ table, count: shownJoins(table).length }));
  counts.sort((a, b) => b.count - a.count);
  const chips = counts.slice(0, MOST_JOINED_LISTED).map(({ table, count }) => {
    const content = element("span", "", userText(table.name), element("span", "muted", ` ${count}`));
    return tableLink(table, "button clipped", content);
  });
  return [
    note("This map is too large for one picture. Find a table, or start from one of these."),
    element("h3", "", "Tables with the most joins"),
    element("div", "chips", ...chips),
  ];
}

/**
 * The neighbours whose names or joining columns hold `filter`, best first. There is at least one page.
 * @param {Table} table
 * @param {string} filter
 * @returns {Page[]}
 */
function neighbourPages(table, filter) {
  const wanted = searchForm(filter).trim();
  const joins = shownJoins(table).filter((join) => {
    const texts = [farEnd(join, table).table.name, join.from.columns, join.to.columns];
    return texts.some((text) => searchForm(text).includes(wanted));
  });

  /** @type {Page[]} */
  const pages = [{ left: [], right: [], joins: [] }];
  const pageOf = new Map([[table, pages[0]]]);
  for (const join of joins) {
    const neighbour = farEnd(join, table).table;
    if (!pageOf.has(neighbour)) pageOf.set(neighbour, place(neighbour, join, pages));
    pageOf.get(neighbour)?.joins.push(join);
  }
  return pages;
}

/**
 * Puts a neighbour on the last page or a new one: on the left if the join starts at it, unless that side is full.
 * @param {Table} neighbour
 * @param {Join} join
 * @param {Page[]} pages
 * @returns {Page}
 */
function place(neighbour, join, pages) {
  const page = pages[pages.length - 1];
  const sides = join.from.table === neighbour ? [page.left, page.right] : [page.right, page.left];
  const side = sides.find((tables) => tables.length < NEIGHBOURS_ON_A_SIDE);
  if (side) {
    side.push(neighbour);
    return page;
  }
  pages.push({ left: [], right: [], joins: [] });
  return place(neighbour, join, pages);
}

/**
 * @param {Table} table
 * @param {Page} page
 * @param {number} room
 */
function neighbourhood(table, page, room) {
  const { left, right, joins } = page;
  if (joins.length === 0) {
    return [note(table.joins.length === 0 ? "This table has no join." : "No join fits the filters.")];
  }
  const isCramped = room < ROOM_FOR_TWO_SIDES && left.length > 0 && right.length > 0;
  const layers = isCramped ? [[table], [...right, ...left]] : [left, [table], right];
  const layout = layOut(
    layers.filter((layer) => layer.length > 0),
    joins,
  );
  return [draw(layout, room, table), ...joinList(joins)];
}

/** @param {Join[]} joins */
function joinList(joins) {
  const items = joins.map((join) => {
    const button = element("button", join.lineKind, lineSample(join.lineKind), joinEnds(join));
    if (join.multiplies) button.append(element("span", "warning", "multiplies rows"));
    button.append(element("span", "muted", join.cardinality), element("span", "caption", join.caption));
    button.dataset.join = String(join.number);
    button.addEventListener("click", () => showDetail(join));
    return element("li", "", button);
  });
  const heading = element("h3", "", "Joins ", element("span", "muted", "Pick one, or its line, for examples and SQL."));
  return [heading, element("ul", "joins", ...items)];
}

/** @param {string} text */
function note(text) {
  return element("p", "muted", text);
}
