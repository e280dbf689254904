// Makes elements. Names and values only ever become text nodes.
/* exported byId, element, shape, userText, tableLink, lineSample, joinEnds, counted */
"use strict";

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
 * A name or a value, with its control characters made visible, and its direction kept to itself.
 * @param {string} text
 */
function userText(text) {
  /** @param {string} control */
  const picture = (control) => (control < " " ? String.fromCharCode(0x2400 + control.charCodeAt(0)) : "\ufffd");
  return element("bdi", "", text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, picture));
}

/**
 * @param {Table} table
 * @param {string} className
 * @param {Node} content
 */
function tableLink(table, className, content = userText(table.name)) {
  const link = element("a", className, content);
  link.href = `#${new URLSearchParams({ table: table.name })}`;
  link.title = table.name;
  return link;
}

/** @param {string} kind */
function lineSample(kind) {
  const stroke = shape("path", { class: "stroke", d: "M0 5H28" });
  return shape("svg", { class: `sample ${kind}`, "aria-hidden": "true" }, stroke);
}

/**
 * As in "orders.customer -> customers.id".
 * @param {Join} join
 */
function joinEnds(join) {
  /** @param {End} end */
  const parts = (end) => [element("b", "", userText(end.table.name)), ".", userText(end.columns)];
  return element("span", "ends", ...parts(join.from), " \u2192 ", ...parts(join.to));
}

/**
 * @param {number} count
 * @param {string} noun
 */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
