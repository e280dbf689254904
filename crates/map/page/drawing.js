// Draws a few tables as boxes of their joining columns, with a line from column to column for each join.
/* global element, shape, placed, userText, textWidth, tableLink, joinClasses, pack, stageAspect, showDetail */
/* exported drawLayouts, joinLine */
"use strict";

/**
 * @typedef {{x: number, width: number}} Band the strip that a layer takes
 * @typedef {Rectangle & {layout: Layout, bands: Band[]}} Part tables that joins connect
 */

const LEAST_BOX_WIDTH = 110;
const BOX_PADDING = 8;
const LAYER_GAP = { least: 72, most: 220 };
const PART_GAP = 32;
const LOOP_WIDTH = 34;
const HEAD_LENGTH = 9;

/**
 * @param {Layout[]} layouts
 * @param {Table[]} marked
 * @returns {Picture}
 */
function drawLayouts(layouts, marked) {
  const parts = layouts.map(newPart);
  const size = pack(parts, { gap: PART_GAP, aspect: stageAspect() });
  const drawnParts = parts.map((part) => placed(drawPart(part, marked), part));
  return { element: element("div", "canvas", ...drawnParts), ...size, focus: parts[0] && focusOf(parts[0], marked) };
}

/**
 * The box of the first marked table, or else the one that has the most lines.
 * @param {Part} part
 * @param {Table[]} marked
 * @returns {Rectangle}
 */
function focusOf({ layout, bands, x, y }, marked) {
  const [busiest] = [...layout.boxes].sort((a, b) => b.ties.length - a.ties.length);
  const box = layout.boxes.find((box) => box.table === marked[0]) ?? busiest;
  return { x: x + bands[box.layer].x, y: y + box.top, width: bands[box.layer].width, height: box.height };
}

/**
 * Each layer is as wide as its longest name.
 * @param {Layout} layout
 * @returns {Part}
 */
function newPart(layout) {
  // In a tall picture lines are steep, and need more room to be told apart.
  const gap = Math.round(Math.min(LAYER_GAP.most, Math.max(LAYER_GAP.least, layout.height / 10)));
  /** @type {Band[]} */
  const bands = [];
  let x = 0;
  for (let layer = 0; layer < layout.layerCount; layer++) {
    const width = Math.max(LEAST_BOX_WIDTH, ...layout.boxes.filter((box) => box.layer === layer).map(widthOf));
    bands.push({ x, width });
    x += width + gap;
  }
  const hasLoop = layout.routes.some(({ join }) => join.from.table === join.to.table);
  return { layout, bands, x: 0, y: 0, width: x - gap + (hasLoop ? LOOP_WIDTH : 0), height: layout.height };
}

/** @param {Box} box */
function widthOf({ table, rows }) {
  return Math.max(textWidth(table?.name ?? "", 600), ...rows.map((row) => textWidth(row, 400))) + 2 * BOX_PADDING;
}

/**
 * @param {Part} part
 * @param {Table[]} marked
 */
function drawPart({ layout, bands }, marked) {
  // The best line is drawn last, and so lies on top.
  const lines = [...layout.routes].reverse().map((route) => ({ join: route.join, group: drawLine(route, bands) }));
  const part = element("div", "part", shape("svg", { "aria-hidden": "true" }, ...lines.map((line) => line.group)));
  for (const { table, rows, layer, top, height } of layout.boxes) {
    if (!table) continue;
    const drawnRows = rows.map((columns) => element("div", "", userText(columns)));
    const drawn = element("div", "box", tableLink(table, ""), ...drawnRows);
    drawn.classList.toggle("centre", marked.includes(table));
    drawn.addEventListener("mouseenter", () => {
      for (const { join, group } of lines) {
        group.classList.toggle("near", join.from.table === table || join.to.table === table);
      }
    });
    part.append(placed(drawn, { ...bands[layer], y: top, height }));
  }
  return part;
}

/**
 * A line that shows its join when it is picked.
 * @param {Join} join
 * @param {string} path
 */
function joinLine(join, path) {
  const group = shape(
    "g",
    { class: `line ${joinClasses(join)}`, "data-join": join.number },
    shape("title", {}, `${join.isDoubtful ? "doubtful " : ""}${join.caption}, ${join.cardinality}`),
    shape("path", { class: "reach", d: path }),
    shape("path", { class: "stroke", d: path }),
  );
  group.addEventListener("click", () => showDetail(join));
  return group;
}

/**
 * @param {Route} route
 * @param {Band[]} bands
 */
function drawLine(route, bands) {
  const { join } = route;
  const { path, tip, heading, middle } = traceLine(route, bands);
  const group = joinLine(join, path);
  group.append(shape("path", { class: "head", d: `M${tip.x} ${tip.y}l${-heading * HEAD_LENGTH} -4.5v9z` }));
  const signs = (join.multiplies ? "\u00d7n" : "") + (join.isDoubtful ? "?" : "");
  if (signs) {
    const width = 8 + 8 * signs.length;
    const outline = shape("rect", { x: middle.x - width / 2, y: middle.y - 8, width, height: 16, rx: 8 });
    const classes = join.multiplies ? "badge multiplying" : "badge";
    group.append(shape("g", { class: classes }, outline, shape("text", middle, signs)));
  }
  return group;
}

/**
 * @param {Route} route
 * @param {Band[]} bands
 * @returns {{path: string, tip: Point, heading: number, middle: Point}} `heading` is 1 if the tip points right, else -1
 */
function traceLine({ stops }, bands) {
  /**
   * @param {Stop} stop
   * @param {number} side 1 for the right edge of its box, -1 for the left
   */
  const edgeOf = ({ box, offset }, side) => ({
    x: bands[box.layer].x + (side > 0 ? bands[box.layer].width : 0),
    y: box.top + offset,
  });
  const direction = Math.sign(stops[1].box.layer - stops[0].box.layer);
  const isLoop = direction === 0;
  const leavingSide = isLoop ? 1 : direction;
  const heading = isLoop ? -1 : direction;
  const start = edgeOf(stops[0], leavingSide);
  const tip = edgeOf(stops[stops.length - 1], -heading);

  let path = `M${start.x} ${start.y}`;
  let middle = start;
  for (let at = 1; at < stops.length; at++) {
    const from = edgeOf(stops[at - 1], leavingSide);
    const to = at === stops.length - 1 ? { x: tip.x - heading * HEAD_LENGTH, y: tip.y } : edgeOf(stops[at], -heading);
    const bend = isLoop ? from.x + LOOP_WIDTH : (from.x + to.x) / 2;
    path += `H${from.x}C${bend} ${from.y} ${bend} ${to.y} ${to.x} ${to.y}`;
    middle = { x: isLoop ? bend - HEAD_LENGTH : bend, y: (from.y + to.y) / 2 };
  }
  return { path, tip, heading, middle };
}
