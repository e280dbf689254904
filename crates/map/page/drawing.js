// Turns a layout into boxes and lines.
/* global element, shape, userText, tableLink, showDetail */
/* exported draw */
"use strict";

/**
 * @typedef {{boxWidth: number, gap: number}} Spacing
 * @typedef {{x: number, y: number}} Point
 */

const BOX_WIDTH = { least: 128, most: 230 };
const GAP = { least: 56, most: 150 };
const MARGIN = 4;
const LOOP_WIDTH = 34;
const HEAD_LENGTH = 9;
/** A drawing that would have to shrink further scrolls. */
const LEAST_SCALE = 0.75;

/**
 * @param {Layout} layout
 * @param {number} room the width that it may take
 * @param {Table} [centre]
 */
function draw(layout, room, centre) {
  const hasLoop = layout.routes.some(({ join }) => join.from.table === join.to.table);
  const margins = 2 * MARGIN + (hasLoop ? LOOP_WIDTH : 0);
  const spacing = spacingFor(layout.layerCount, room - margins);
  const width = layerStart(layout.layerCount, spacing) - spacing.gap - MARGIN + margins;
  const height = layout.height + 2 * MARGIN;

  // The best line is drawn last, and so lies on top.
  const lines = [...layout.routes].reverse().map((route) => ({ join: route.join, group: drawLine(route, spacing) }));
  const svg = shape("svg", { width, height, "aria-hidden": "true" }, ...lines.map((line) => line.group));
  const canvas = element("div", "canvas", svg);
  for (const box of layout.boxes) {
    if (!box.table) continue;
    const drawn = drawBox(box, box.table, spacing);
    drawn.classList.toggle("centre", box.table === centre);
    drawn.addEventListener("mouseenter", () => {
      for (const { join, group } of lines) {
        group.classList.toggle("near", join.from.table === box.table || join.to.table === box.table);
      }
    });
    canvas.append(drawn);
  }

  const scale = clamp(room / width, { least: LEAST_SCALE, most: 1 });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px`, transform: `scale(${scale})` });
  const frame = element("div", "frame", canvas);
  Object.assign(frame.style, { width: `${Math.floor(width * scale)}px`, height: `${height * scale}px` });
  return element("div", "drawing", frame);
}

/**
 * @param {number} value
 * @param {{least: number, most: number}} range
 */
function clamp(value, range) {
  return Math.min(range.most, Math.max(range.least, value));
}

/**
 * @param {number} layerCount
 * @param {number} room
 * @returns {Spacing}
 */
function spacingFor(layerCount, room) {
  const gapsPerBox = 0.45;
  const boxWidth = Math.floor(clamp(room / (layerCount + gapsPerBox * (layerCount - 1)), BOX_WIDTH));
  const gap = Math.floor(clamp((room - layerCount * boxWidth) / Math.max(1, layerCount - 1), GAP));
  return { boxWidth, gap };
}

/**
 * @param {number} layer
 * @param {Spacing} spacing
 */
function layerStart(layer, spacing) {
  return MARGIN + layer * (spacing.boxWidth + spacing.gap);
}

/**
 * @param {Box} box
 * @param {Table} table
 * @param {Spacing} spacing
 */
function drawBox(box, table, spacing) {
  const drawn = element("div", "box", tableLink(table, "clipped"));
  for (const columns of box.rows) {
    const row = element("div", "clipped", userText(columns));
    row.title = columns;
    drawn.append(row);
  }
  const left = layerStart(box.layer, spacing);
  Object.assign(drawn.style, { left: `${left}px`, top: `${MARGIN + box.top}px`, width: `${spacing.boxWidth}px` });
  return drawn;
}

/**
 * @param {Route} route
 * @param {Spacing} spacing
 */
function drawLine(route, spacing) {
  const { join } = route;
  const { path, tip, heading, middle } = traceLine(route, spacing);
  const head = `M${tip.x} ${tip.y}l${-heading * HEAD_LENGTH} -4.5v9z`;
  const group = shape(
    "g",
    { class: `line ${join.lineKind}`, "data-join": join.number },
    shape("title", {}, `${join.caption}, ${join.cardinality}`),
    shape("path", { class: "reach", d: path }),
    shape("path", { class: "stroke", d: path }),
    shape("path", { class: "head", d: head }),
  );
  if (join.multiplies) {
    const badge = shape("rect", { class: "badge", x: middle.x - 12, y: middle.y - 8, width: 24, height: 16, rx: 8 });
    group.append(badge, shape("text", middle, "\u00d7n"));
  }
  group.addEventListener("click", () => showDetail(join));
  return group;
}

/**
 * @param {Route} route
 * @param {Spacing} spacing
 * @returns {{path: string, tip: Point, heading: number, middle: Point}} `heading` is 1 if the tip points right, else -1
 */
function traceLine({ stops }, spacing) {
  /**
   * @param {Stop} stop
   * @param {number} side 1 for the right edge of its box, -1 for the left
   */
  const edgeOf = (stop, side) => ({
    x: layerStart(stop.box.layer, spacing) + (side > 0 ? spacing.boxWidth : 0),
    y: MARGIN + stop.box.top + stop.offset,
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
