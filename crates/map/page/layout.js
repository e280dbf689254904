// Finds a height for each box in its layer, such that lines are short, seldom cross, and pass between boxes.
/* global joiningColumns */
/* exported layOut */
"use strict";

/**
 * @typedef {object} Box a table, or a gap that is kept free for a line to pass
 * @property {Table | null} table
 * @property {string[]} rows
 * @property {number} layer
 * @property {number} top
 * @property {number} height
 * @property {{own: Stop, other: Stop}[]} ties the pieces of lines that end here
 *
 * @typedef {{box: Box, offset: number}} Stop a point of a line, so far below the top of a box
 * @typedef {{join: Join, stops: Stop[]}} Route it has a stop in each layer on its way
 * @typedef {{boxes: Box[], routes: Route[], layerCount: number, height: number}} Layout
 */

const HEADING_HEIGHT = 28;
const ROW_HEIGHT = 22;
const SPACE_BETWEEN_BOXES = 14;
const SWEEPS = 6;

/**
 * @param {Table[][]} tableLayers
 * @param {Join[]} joins between those tables
 * @returns {Layout}
 */
function layOut(tableLayers, joins) {
  const layers = tableLayers.map((tables, layer) =>
    tables.map((table) => newBox(table, layer, joiningColumns(table, joins))),
  );
  const routes = joins.map((join) => route(join, layers));
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const layer of layers) settle(layer, (box, other) => other.layer < box.layer);
    for (const layer of [...layers].reverse()) settle(layer, (box, other) => other.layer > box.layer);
  }
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const layer of layers) settle(layer, () => true);
  }

  const boxes = layers.flat();
  const top = Math.min(...boxes.map((box) => box.top));
  for (const box of boxes) box.top = Math.round(box.top - top);
  const height = Math.max(...boxes.map((box) => box.top + box.height));
  return { boxes, routes, layerCount: layers.length, height };
}

/**
 * @param {Table | null} table
 * @param {number} layer
 * @param {string[]} rows
 * @returns {Box}
 */
function newBox(table, layer, rows) {
  const height = table ? HEADING_HEIGHT + rows.length * ROW_HEIGHT : 0;
  return { table, rows, layer, top: 0, height, ties: [] };
}

/**
 * Adds a gap to each layer that the join passes.
 * @param {Join} join
 * @param {Box[][]} layers
 * @returns {Route}
 */
function route(join, layers) {
  const first = stopAt(join.from, layers);
  const last = stopAt(join.to, layers);
  if (first.box === last.box) return { join, stops: [first, last] };

  const stops = [first];
  const step = Math.sign(last.box.layer - first.box.layer);
  for (let layer = first.box.layer + step; layer !== last.box.layer; layer += step) {
    const gap = newBox(null, layer, []);
    layers[layer].push(gap);
    stops.push({ box: gap, offset: 0 });
  }
  stops.push(last);
  for (let at = 1; at < stops.length; at++) {
    stops[at].box.ties.push({ own: stops[at], other: stops[at - 1] });
    stops[at - 1].box.ties.push({ own: stops[at - 1], other: stops[at] });
  }
  return { join, stops };
}

/**
 * @param {End} end
 * @param {Box[][]} layers
 * @returns {Stop}
 */
function stopAt(end, layers) {
  const [box] = layers.flatMap((layer) => layer.filter((box) => box.table === end.table));
  return { box, offset: HEADING_HEIGHT + (box.rows.indexOf(end.columns) + 0.5) * ROW_HEIGHT };
}

/**
 * Moves the boxes of a layer to where their lines would be level, as far as they leave each other room.
 * @param {Box[]} layer
 * @param {(box: Box, other: Box) => boolean} pulls
 */
function settle(layer, pulls) {
  for (const box of layer) {
    const ties = box.ties.filter((tie) => pulls(box, tie.other.box));
    const levelTops = ties.map(({ own, other }) => other.box.top + other.offset - own.offset);
    if (ties.length > 0) box.top = levelTops.reduce((sum, top) => sum + top) / ties.length;
  }
  layer.sort((a, b) => a.top + a.height / 2 - (b.top + b.height / 2));
  separate(layer);
}

/**
 * Boxes that overlap become a stack, which stands where they are moved least on average.
 * @param {Box[]} layer in order
 */
function separate(layer) {
  /** @type {{boxes: Box[], top: number, height: number}[]} */
  const stacks = [];
  for (const box of layer) {
    let stack = { boxes: [box], top: box.top, height: box.height + SPACE_BETWEEN_BOXES };
    for (let above = stacks.at(-1); above && above.top + above.height > stack.top; above = stacks.at(-1)) {
      const boxes = [...above.boxes, ...stack.boxes];
      const top = (above.top * above.boxes.length + (stack.top - above.height) * stack.boxes.length) / boxes.length;
      stack = { boxes, top, height: above.height + stack.height };
      stacks.pop();
    }
    stacks.push(stack);
  }
  for (const stack of stacks) {
    let top = stack.top;
    for (const box of stack.boxes) {
      box.top = top;
      top += box.height + SPACE_BETWEEN_BOXES;
    }
  }
}
