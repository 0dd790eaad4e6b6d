// Rounded geometry, for pointing and drawing only. The server decides all that must be exact.

/** @import { Triangle, Vertex } from "./api.js" */
/** @typedef {{ x: number, y: number }} Point */
/** @typedef {[number, number, number, number]} Bounds The least x and y, then the greatest. */

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.hypot(b.x - a.x, b.y - a.y);

/** @param {Point} a @param {Point} b @param {number} share */
export const between = (a, b, share) => ({
  x: a.x + (b.x - a.x) * share,
  y: a.y + (b.y - a.y) * share,
});

/**
 * Twice the area, positive if counter-clockwise.
 * @param {Point} a
 * @param {Point} b
 * @param {Point} c
 */
const area = (a, b, c) => (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);

/** @type {(triangle: Triangle) => [Vertex, Vertex][]} */
export const sidesOf = ([a, b, c]) => [
  [a, b],
  [b, c],
  [c, a],
];

/** @param {Triangle} triangle @param {Point} point */
export const holds = (triangle, point) =>
  sidesOf(triangle).every(([a, b]) => area(a, b, point) >= 0);

/** The height at a point of the triangle. @param {Triangle} triangle @param {Point} point */
export function heightIn([a, b, c], point) {
  const rise = area(c, a, point) * (b.z - a.z) + area(a, b, point) * (c.z - a.z);
  return a.z + (rise / area(a, b, c) || 0);
}

/**
 * For a point in the triangle, no edge of the mesh is nearer.
 * @param {Triangle} triangle
 * @param {Point} point
 */
export function nearestSide(triangle, point) {
  const measured = sidesOf(triangle).map((ends) => {
    const [a, b] = ends;
    const along =
      ((point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y)) / distance(a, b) ** 2;
    return { ends, distance: distance(point, between(a, b, clamp(along, 0, 1))) };
  });
  return measured.reduce((best, side) => (side.distance < best.distance ? side : best));
}

/**
 * The part of a segment that lies in a box, if any.
 * @type {(from: Point, to: Point, box: Bounds) => [Point, Point] | null}
 */
export function clip(from, to, [left, bottom, right, top]) {
  let [first, last] = [0, 1];
  for (const [start, end, low, high] of [
    [from.x, to.x, left, right],
    [from.y, to.y, bottom, top],
  ]) {
    if (Math.max(start, end) < low || Math.min(start, end) > high) return null;
    if (start === end) continue;
    const crossings = [low, high].map((side) => (side - start) / (end - start));
    first = Math.max(first, Math.min(...crossings));
    last = Math.min(last, Math.max(...crossings));
  }
  return first <= last ? [between(from, to, first), between(from, to, last)] : null;
}
