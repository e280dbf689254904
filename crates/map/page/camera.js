// Shows a picture on the stage, and pans and zooms it: by mouse, by touch and by keyboard.
/* global byId, middleOf, overlap */
/* exported camera, showPicture, stageAspect, setUpCamera */
"use strict";

/**
 * @typedef {object} Picture
 * @property {HTMLElement} element
 * @property {number} width
 * @property {number} height
 * @property {Rectangle} [focus] if there is one, the picture opens there and legibly, even if it then does not fit
 * @property {(seen: Rectangle, scale: number) => void} [reveal] draws what has come into view
 *
 * @typedef {{x: number, y: number, scale: number}} Camera where the picture's corner is on the stage, and its size
 */

const STAGE_MARGIN = 16;
const LEGIBLE_SCALE = 0.6;
const LARGEST_SCALE = 2.5;
const ZOOM_STEP = 1.4;
const PAN_STEP = 80;
/** A pointer that moves less than this is clicking. */
const LEAST_DRAG = 5;

/** @type {Camera} */
const camera = { x: 0, y: 0, scale: 1 };

/** @type {Picture} */
let picture = { element: document.createElement("div"), width: 0, height: 0 };

const stage = byId("stage", HTMLElement);

function stageAspect() {
  return Math.max(1, stage.clientWidth) / Math.max(1, stage.clientHeight);
}

/**
 * @param {Picture} shown
 * @param {Camera} [earlier] how it was seen before
 */
function showPicture(shown, earlier) {
  picture = shown;
  stage.replaceChildren(picture.element);
  if (earlier) moveCamera(earlier);
  else if (picture.focus && fittingScale() < LEGIBLE_SCALE) lookAt(middleOf(picture.focus), LEGIBLE_SCALE);
  else fit();
}

/** @param {Partial<Camera>} change */
function moveCamera(change) {
  const { x, y, scale } = Object.assign(camera, change);
  picture.element.style.transform = `translate(${x}px, ${y}px) scale(${scale})`;
  const seen = { x: -x / scale, y: -y / scale, width: stage.clientWidth / scale, height: stage.clientHeight / scale };
  picture.reveal?.(seen, scale);
}

function fittingScale() {
  /** @param {number} length */
  const room = (length) => Math.max(1, length - 2 * STAGE_MARGIN);
  return Math.min(1, room(stage.clientWidth) / picture.width, room(stage.clientHeight) / picture.height);
}

function fit() {
  lookAt({ x: picture.width / 2, y: picture.height / 2 }, fittingScale());
}

/**
 * Brings a point of the picture as near to the middle as it can be while the picture fills the stage.
 * @param {Point} point
 * @param {number} scale
 */
function lookAt(point, scale) {
  /** @type {(at: number, length: number, room: number) => number} */
  const offset = (at, length, room) => {
    const spare = room - length * scale;
    if (spare >= 2 * STAGE_MARGIN) return spare / 2;
    return Math.min(STAGE_MARGIN, Math.max(spare - STAGE_MARGIN, room / 2 - at * scale));
  };
  const x = offset(point.x, picture.width, stage.clientWidth);
  const y = offset(point.y, picture.height, stage.clientHeight);
  moveCamera({ x, y, scale });
}

/**
 * @param {number} factor
 * @param {Point} fixed the point of the window that stays where it is
 */
function zoom(factor, fixed = middleOf(stage.getBoundingClientRect())) {
  const scale = Math.min(LARGEST_SCALE, Math.max(fittingScale() / 2, camera.scale * factor));
  const corner = stage.getBoundingClientRect();
  const growth = scale / camera.scale - 1;
  const x = camera.x - (fixed.x - corner.x - camera.x) * growth;
  const y = camera.y - (fixed.y - corner.y - camera.y) * growth;
  moveCamera({ x, y, scale });
}

/**
 * @param {number} right
 * @param {number} down
 */
function pan(right, down) {
  moveCamera({ x: camera.x + right, y: camera.y + down });
}

/**
 * @param {Point} a
 * @param {Point} b
 */
function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/** One pointer drags the picture, and two also pinch it. */
function followPointers() {
  /** @type {Map<number, Point>} */
  const pressed = new Map();
  let isDragging = false;
  stage.addEventListener("pointerdown", ({ pointerId, button, x, y }) => {
    if (button === 0) pressed.set(pointerId, { x, y });
    isDragging = pressed.size > 1;
  });
  stage.addEventListener("pointermove", ({ pointerId, x, y }) => {
    const last = pressed.get(pointerId);
    if (!last) return;
    isDragging ||= distance({ x, y }, last) >= LEAST_DRAG;
    if (!isDragging) return;
    // The click that ends a drag then goes to the stage, and not to a table.
    stage.setPointerCapture(pointerId);
    const other = [...pressed.values()].find((point) => point !== last);
    if (other) zoom(distance({ x, y }, other) / (distance(last, other) || 1), other);
    else pan(x - last.x, y - last.y);
    pressed.set(pointerId, { x, y });
  });
  addEventListener("pointerup", ({ pointerId }) => pressed.delete(pointerId));
  addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
  stage.addEventListener("dragstart", (event) => event.preventDefault());
}

/** @param {WheelEvent} event */
function followWheel(event) {
  event.preventDefault();
  const notches = event.deltaY / (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 120 : 3);
  zoom(ZOOM_STEP ** -notches, event);
}

/** @param {KeyboardEvent} event */
function followKey(event) {
  const action = new Map([
    ["ArrowLeft", () => pan(PAN_STEP, 0)],
    ["ArrowRight", () => pan(-PAN_STEP, 0)],
    ["ArrowUp", () => pan(0, PAN_STEP)],
    ["ArrowDown", () => pan(0, -PAN_STEP)],
    ["+", () => zoom(ZOOM_STEP)],
    ["-", () => zoom(1 / ZOOM_STEP)],
    ["0", fit],
  ]).get(event.key);
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

/** @param {FocusEvent} event */
function followFocus({ target }) {
  if (!(target instanceof Element)) return;
  const [focused, shown] = [target, stage].map((each) => each.getBoundingClientRect());
  if (!overlap(focused, shown)) pan(middleOf(shown).x - middleOf(focused).x, middleOf(shown).y - middleOf(focused).y);
}

function setUpCamera() {
  followPointers();
  stage.addEventListener("wheel", followWheel, { passive: false });
  stage.addEventListener("keydown", followKey);
  stage.addEventListener("focusin", followFocus);
  byId("zoom-in", HTMLElement).addEventListener("click", () => zoom(ZOOM_STEP));
  byId("zoom-out", HTMLElement).addEventListener("click", () => zoom(1 / ZOOM_STEP));
  byId("fit", HTMLElement).addEventListener("click", fit);
  addEventListener("resize", () => moveCamera({}));
}
