// Packs rectangles into a compact whole, each near those that it is tied to.
/* exported pack, middleOf, overlap */
"use strict";

/** @typedef {{gap: number, aspect: number}} Packing `aspect` is the width that is wished for, over the height */

/** The work grows with the cube of this. More pieces are packed in batches, and then the batches are. */
const PIECES_AT_ONCE = 80;
/** How much a compact whole counts, against short ties. */
const COMPACTNESS = 2;

/**
 * Sets `x` and `y` of each piece. The first gets the middle, and no piece moves once it has a place.
 * @template {Rectangle} T
 * @param {T[]} pieces
 * @param {Packing} packing
 * @param {(piece: T) => T[]} tiedTo a piece that is listed twice pulls twice as much
 * @returns {Size} that of the whole, which starts at 0, 0
 */
function pack(pieces, packing, tiedTo = () => []) {
  if (pieces.length > PIECES_AT_ONCE) return packInBatches(pieces, packing, tiedTo);
  /** @type {T[]} */
  const settled = [];
  for (const piece of pieces) {
    const pulling = tiedTo(piece).filter((other) => settled.includes(other));
    Object.assign(piece, bestPlace(piece, settled, pulling.map(middleOf), packing));
    settled.push(piece);
  }
  const left = Math.min(...pieces.map((piece) => piece.x));
  const top = Math.min(...pieces.map((piece) => piece.y));
  for (const piece of pieces) Object.assign(piece, { x: piece.x - left, y: piece.y - top });
  return {
    width: Math.max(0, ...pieces.map((piece) => piece.x + piece.width)),
    height: Math.max(0, ...pieces.map((piece) => piece.y + piece.height)),
  };
}

/**
 * @template {Rectangle} T
 * @param {T[]} pieces
 * @param {Packing} packing
 * @param {(piece: T) => T[]} tiedTo
 * @returns {Size}
 */
function packInBatches(pieces, packing, tiedTo) {
  const batches = [];
  for (let start = 0; start < pieces.length; start += PIECES_AT_ONCE) {
    const members = pieces.slice(start, start + PIECES_AT_ONCE);
    batches.push({ members, x: 0, y: 0, ...pack(members, packing, tiedTo) });
  }
  const size = pack(batches, packing);
  for (const { members, x, y } of batches) {
    for (const piece of members) Object.assign(piece, { x: piece.x + x, y: piece.y + y });
  }
  return size;
}

/**
 * @param {Size} size
 * @param {Rectangle[]} settled
 * @param {Point[]} pulls
 * @param {Packing} packing
 * @returns {Point}
 */
function bestPlace({ width, height }, settled, pulls, { gap, aspect }) {
  let best = { x: -Math.round(width / 2), y: -Math.round(height / 2), cost: Infinity };
  for (const { x, y } of settled.flatMap((other) => placesBeside(other, { width, height }, gap))) {
    const middle = middleOf({ x, y, width, height });
    const reach = Math.max((Math.abs(middle.x) + width / 2) / aspect, Math.abs(middle.y) + height / 2);
    const lengths = pulls.map((pull) => Math.hypot((pull.x - middle.x) / aspect, pull.y - middle.y));
    const cost = COMPACTNESS * reach + lengths.reduce((sum, length) => sum + length / lengths.length, 0);
    if (cost >= best.cost) continue;
    const needed = { x: x - gap, y: y - gap, width: width + 2 * gap, height: height + 2 * gap };
    if (!settled.some((other) => overlap(other, needed))) best = { x, y, cost };
  }
  return { x: best.x, y: best.y };
}

/**
 * On each side of `other`: flush with either corner, or in the middle.
 * @param {Rectangle} other
 * @param {Size} size
 * @param {number} gap
 * @returns {Point[]}
 */
function placesBeside(other, { width, height }, gap) {
  return [0, 0.5, 1].flatMap((share) => {
    const x = other.x + Math.round(share * (other.width - width));
    const y = other.y + Math.round(share * (other.height - height));
    return [
      { x, y: other.y + other.height + gap },
      { x, y: other.y - height - gap },
      { x: other.x + other.width + gap, y },
      { x: other.x - width - gap, y },
    ];
  });
}

/**
 * @param {Rectangle} rectangle
 * @returns {Point}
 */
function middleOf({ x, y, width, height }) {
  return { x: x + width / 2, y: y + height / 2 };
}

/**
 * @param {Rectangle} a
 * @param {Rectangle} b
 */
function overlap(a, b) {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}
