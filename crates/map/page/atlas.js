// Draws any number of tables: each as its name, in the frame of its group. The more sure joins, the larger the name.
/* global FONT_SIZE, shownJoins, farEnd, neighboursOf, groupBy, element, shape, placed, userText, textWidth */
/* global tableLink, joinClasses, counted, pack, middleOf, overlap, stageAspect, joinLine */
/* exported drawAtlas */
"use strict";

/**
 * @typedef {Rectangle & {table: Table, fontSize: number, drawn?: HTMLElement}} Label
 * @typedef {Rectangle & {group: Group, labels: Label[], fontSize: number}} Frame
 */

const LARGEST_FONT_SIZE = 26;
const LABEL_PACKING = { gap: 16, aspect: 1.5 };
const FRAME_GAP = 36;
const FRAME_PADDING = 16;
/** Straight lines between labels in a row would hide each other. */
const BEND = 0.2;
/** The dashes of more lines take a browser seconds to paint. */
const MOST_DASHED = 500;
/** A name that is smaller on the screen is left a blank bar. So the size of the window limits how many are drawn. */
const LEAST_FONT_SIZE = 3.5;

/**
 * @param {Group[]} groups
 * @param {Join[]} joins between their tables
 * @param {(group: Group) => string} addressOfGroup
 * @param {Table} [marked]
 * @returns {Picture}
 */
function drawAtlas(groups, joins, addressOfGroup, marked) {
  const { frames, width, height } = arrangeFrames(groups);
  const labels = new Map(frames.flatMap((frame) => frame.labels).map((label) => [label.table, label]));
  const lines = drawLines(joins, frames, labels);
  const blanks = shape("svg", { "aria-hidden": "true" });
  for (const frame of frames) blanks.append(shape("path", { class: "blanks", d: frame.labels.map(outline).join("") }));
  const pointedLines = shape("svg", { class: "pointed", "aria-hidden": "true" });
  const names = element("div", "");
  const drawnFrames = element("div", "");
  for (const frame of frames) drawnFrames.append(drawFrame(frame, addressOfGroup(frame.group)));
  const canvas = element("div", "canvas atlas", drawnFrames, lines, blanks, pointedLines, names);

  /** @type {Set<Table>} */
  let near = new Set();
  /** @param {Table} [table] the one whose joins stand out */
  function pointAt(table) {
    near = new Set(table ? [table, ...neighboursOf(table)] : []);
    canvas.classList.toggle("pointing", table !== undefined);
    for (const label of labels.values()) label.drawn?.classList.toggle("near", near.has(label.table));
    const own = table ? shownJoins(table).filter((join) => labels.has(farEnd(join, table).table)) : [];
    pointedLines.replaceChildren(...own.map((join) => joinLine(join, traceJoin(join, labels))));
  }
  // The lines stay until the pointer leaves the frames, so that it can reach one.
  canvas.addEventListener("mouseleave", () => pointAt());
  drawnFrames.addEventListener("click", () => pointAt());

  /** @param {Label} label */
  function drawLabel(label) {
    const link = placed(tableLink(label.table, "label"), label);
    Object.assign(link.style, { fontSize: `${label.fontSize}px`, lineHeight: `${label.height}px` });
    link.classList.toggle("centre", label.table === marked);
    link.classList.toggle("near", near.has(label.table));
    link.classList.toggle("unjoined", shownJoins(label.table).length === 0);
    for (const type of ["mouseenter", "focus"]) link.addEventListener(type, () => pointAt(label.table));
    return names.appendChild(link);
  }

  /** @type {Picture["reveal"]} */
  const reveal = (seen, scale) => {
    for (const label of labels.values()) {
      if (label.fontSize * scale >= LEAST_FONT_SIZE && overlap(label, seen)) {
        label.drawn ??= drawLabel(label);
      } else {
        label.drawn?.remove();
        label.drawn = undefined;
      }
    }
  };
  return { element: canvas, width, height, reveal };
}

/**
 * Lines that start in one frame and look alike are one element.
 * @param {Join[]} joins
 * @param {Frame[]} frames
 * @param {Map<Table, Label>} labels
 */
function drawLines(joins, frames, labels) {
  const frameOf = framesByTable(frames);
  const lines = shape("svg", { class: joins.length > MOST_DASHED ? "lines solid" : "lines", "aria-hidden": "true" });
  for (const [frame, starting] of groupBy(joins, (join) => frameOf.get(join.from.table))) {
    /** @param {Join} join */
    const lookOf = (join) => `stroke ${joinClasses(join)} ${frameOf.get(join.to.table) === frame ? "" : "crossing"}`;
    for (const [look, alike] of groupBy(starting, lookOf)) {
      lines.append(shape("path", { class: look, d: alike.map((join) => traceJoin(join, labels)).join("") }));
    }
  }
  return lines;
}

/** @param {Rectangle} rectangle */
function outline({ x, y, width, height }) {
  return `M${x} ${y}h${width}v${height}h${-width}z`;
}

/**
 * Gives each frame and each label its place in the picture.
 * @param {Group[]} groups
 */
function arrangeFrames(groups) {
  const frames = groups.map(newFrame).sort((a, b) => b.width * b.height - a.width * a.height);
  const frameOf = framesByTable(frames);
  /** @param {Frame} frame */
  const tiedTo = (frame) => frame.group.tables.flatMap((table) => ofNeighbours(table, frameOf));
  const size = pack(frames, { gap: FRAME_GAP, aspect: stageAspect() }, tiedTo);
  for (const frame of frames) {
    for (const label of frame.labels) Object.assign(label, { x: label.x + frame.x, y: label.y + frame.y });
  }
  return { frames, ...size };
}

/** @param {Frame[]} frames */
function framesByTable(frames) {
  return new Map(frames.flatMap((frame) => frame.group.tables.map((table) => [table, frame])));
}

/**
 * @template T
 * @param {Table} table
 * @param {Map<Table, T>} byTable
 * @returns {T[]}
 */
function ofNeighbours(table, byTable) {
  return [...neighboursOf(table)].flatMap((neighbour) => byTable.get(neighbour) ?? []);
}

/**
 * Its labels have their places within it.
 * @param {Group} group
 * @returns {Frame}
 */
function newFrame(group) {
  const labelOf = new Map(group.tables.map((table) => [table, newLabel(table)]));
  /** @param {Label} label */
  const tiedTo = (label) => ofNeighbours(label.table, labelOf);
  const labels = fromHubsOutwards([...labelOf.values()], tiedTo);
  const content = pack(labels, LABEL_PACKING, tiedTo);

  // The title grows with its frame, so that it can be read from further away than the names.
  const fontSize = Math.round(FONT_SIZE + Math.sqrt(content.width * content.height) / 18);
  const titleHeight = Math.round(1.8 * fontSize);
  const innerWidth = Math.max(content.width, textWidth(`${group.name}  ${labels.length}`, 700, fontSize));
  const left = FRAME_PADDING + Math.round((innerWidth - content.width) / 2);
  for (const label of labels) Object.assign(label, { x: label.x + left, y: label.y + titleHeight });
  const size = { width: innerWidth + 2 * FRAME_PADDING, height: titleHeight + content.height + FRAME_PADDING };
  return { group, labels, fontSize, x: 0, y: 0, ...size };
}

/**
 * @param {Table} table
 * @returns {Label}
 */
function newLabel(table) {
  const growth = Math.max(1, shownJoins(table).filter((join) => !join.isDoubtful).length / 3) ** 0.3;
  const fontSize = Math.min(LARGEST_FONT_SIZE, Math.round(FONT_SIZE * growth));
  const width = textWidth(table.name, 400, fontSize) + fontSize;
  return { table, fontSize, x: 0, y: 0, width, height: Math.round(1.6 * fontSize) };
}

/**
 * Each label but a hub comes after one that it is tied to.
 * @param {Label[]} labels
 * @param {(label: Label) => Label[]} tiedTo
 */
function fromHubsOutwards(labels, tiedTo) {
  /** @type {Set<Label>} */
  const ordered = new Set();
  const tieCounts = labels.map((label) => ({ label, count: tiedTo(label).length }));
  for (const { label: hub } of tieCounts.sort((a, b) => b.count - a.count)) {
    if (ordered.has(hub)) continue;
    // The loop also visits what it adds.
    const reached = new Set([hub]);
    for (const label of reached) {
      ordered.add(label);
      for (const next of tiedTo(label)) reached.add(next);
    }
  }
  return [...ordered];
}

/**
 * @param {Frame} frame
 * @param {string} address
 */
function drawFrame(frame, address) {
  const { group, fontSize } = frame;
  const title = element("a", "", userText(group.name), element("span", "muted", ` ${group.tables.length}`));
  title.href = address;
  title.title = `Open this group of ${counted(group.tables.length, "table")}`;
  title.style.fontSize = `${fontSize}px`;
  return placed(element("div", "frame", title), frame);
}

/**
 * An arc from the edge of one label to that of the other, or a loop at a label's right end.
 * @param {Join} join
 * @param {Map<Table, Label>} labels
 */
function traceJoin(join, labels) {
  const [from, to] = [join.from, join.to].map((end) => labels.get(end.table));
  if (!from || !to) return "";
  if (from === to) return `M${from.x + from.width} ${middleOf(from).y - 5}a7 6 0 1 1 0 10`;
  const [a, b] = [from, to].map(middleOf);
  const bend = { x: (a.x + b.x) / 2 + BEND * (b.y - a.y), y: (a.y + b.y) / 2 - BEND * (b.x - a.x) };
  const [start, end] = [from, to].map((label) => edgeTowards(label, bend));
  return `M${start.x} ${start.y}Q${Math.round(bend.x)} ${Math.round(bend.y)} ${end.x} ${end.y}`;
}

/**
 * @param {Rectangle} rectangle
 * @param {Point} goal
 * @returns {Point}
 */
function edgeTowards(rectangle, goal) {
  const { x, y } = middleOf(rectangle);
  const share = Math.min(rectangle.width / 2 / Math.abs(goal.x - x), rectangle.height / 2 / Math.abs(goal.y - y));
  return { x: Math.round(x + share * (goal.x - x)), y: Math.round(y + share * (goal.y - y)) };
}
