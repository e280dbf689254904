// Deals a table's neighbours out to pages, so that a hub's picture stays legible.
/* global shownJoins, farEnd, searchForm */
/* exported neighbourPages */
"use strict";

/** @typedef {{left: Table[], right: Table[], joins: Join[]}} Page some neighbours of a table, on its two sides */

const NEIGHBOURS_ON_A_SIDE = 12;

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
