// Makes elements. Names and values only ever become text nodes.
/* global tableAddress */
/* exported byId, element, shape, placed, userText, textWidth, tableLink, joinClasses, lineSample, joinEnds, counted */
/* exported note, FONT_SIZE */
"use strict";

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {{width: number, height: number}} Size
 * @typedef {Point & Size} Rectangle
 */

/** That of the names in a picture. */
const FONT_SIZE = 13;

const RULER = document.createElement("canvas").getContext("2d");

/**
 * An element of page.html.
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page lacks ${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * An element of SVG.
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * @template {HTMLElement} T
 * @param {T} made
 * @param {Rectangle} rectangle
 */
function placed(made, { x, y, width, height }) {
  Object.assign(made.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
  return made;
}

/** @param {string} text */
function withVisibleControls(text) {
  /** @param {string} control */
  const picture = (control) => (control < " " ? String.fromCharCode(0x2400 + control.charCodeAt(0)) : "\ufffd");
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, picture);
}

/**
 * A name or a value, with its control characters made visible, and its direction kept to itself.
 * @param {string} text
 */
function userText(text) {
  return element("bdi", "", withVisibleControls(text));
}

/**
 * How wide `userText` is in a picture.
 * @param {string} text
 * @param {number} weight
 */
function textWidth(text, weight, fontSize = FONT_SIZE) {
  if (!RULER) return text.length * fontSize;
  RULER.font = `${weight} ${fontSize}px system-ui, sans-serif`;
  return Math.ceil(RULER.measureText(withVisibleControls(text)).width);
}

/**
 * @param {Table} table
 * @param {string} className
 * @param {Node} content
 */
function tableLink(table, className, content = userText(table.name)) {
  const link = element("a", className, content);
  link.href = tableAddress(table);
  link.title = table.name;
  return link;
}

/**
 * Those that give a join its look.
 * @param {Join} join
 */
function joinClasses(join) {
  return join.isDoubtful ? `${join.lineKind} doubtful` : join.lineKind;
}

/** @param {string} classes */
function lineSample(classes) {
  const stroke = shape("path", { class: "stroke", d: "M0 5H28" });
  return shape("svg", { class: `sample ${classes}`, "aria-hidden": "true" }, stroke);
}

/**
 * As in "orders.customer -> customers.id".
 * @param {Join} join
 */
function joinEnds(join) {
  /** @param {End} end */
  const parts = (end) => [element("b", "", userText(end.table.name)), element("wbr", ""), ".", userText(end.columns)];
  return element("span", "ends", ...parts(join.from), " \u2192 ", ...parts(join.to));
}

/** @param {string} text */
function note(text) {
  return element("p", "muted", text);
}

/**
 * @param {number} count
 * @param {string} noun
 */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
