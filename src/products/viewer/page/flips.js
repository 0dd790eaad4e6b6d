// The flips that the user has tried, as changes on top of the file's triangles.
//
// The server knows only the file. What it says about a triangle or an edge is corrected here, and
// it is asked again for what must be exact: convexity and lengths.

import { fetchEdge, fetchFlip } from "./api.js";
import { holds, nearestSide, sidesOf } from "./geometry.js";

/** @import { Triangle, Vertex } from "./api.js" */
/** @import { Point } from "./geometry.js" */
/** @typedef {[Vertex, Vertex]} Edge */

/**
 * @typedef {object} Flip
 * @property {Edge} ends
 * @property {Edge} apexes On the left of the way between the ends, then on the right.
 * @property {bigint} length Exact, as all lengths here.
 * @property {bigint} otherLength
 */

/**
 * @typedef {object} Inspection
 * @property {Edge} ends
 * @property {bigint} length
 * @property {number | null} kinds Their bits, if the edge is imposed.
 * @property {Edge | null} apexes Null on the border.
 * @property {Flip | null} flip Null if there can be none.
 */

/** @param {Vertex} from @param {Vertex} to */
const directedKey = (from, to) => `${from.id} ${to.id}`;
/** @param {Vertex[]} corners */
const unorderedKey = (corners) =>
  corners
    .map(({ id }) => id)
    .sort()
    .join(" ");

export class Flips {
  /** @type {Flip[]} */
  history = [];
  /** The edges that the file lacks. @type {Map<string, Edge>} */
  added = new Map();
  /** The file's edges that are gone. @type {Map<string, Edge>} */
  removed = new Map();
  /** What all flips add to the weight. Each length in it is short by less than one. */
  total = 0n;
  /** The triangles that flips have made. @type {Map<string, Triangle>} */
  #triangles = new Map();
  /**
   * For each side of those triangles, counter-clockwise, the third corner.
   * @type {Map<string, Vertex>}
   */
  #apexes = new Map();

  /** It must come from an inspection since the last change. @param {Flip} flip */
  apply(flip) {
    const {
      ends: [from, to],
      apexes: [left, right],
    } = flip;
    for (const apex of [left, right]) this.#triangles.delete(unorderedKey([from, to, apex]));
    this.#apexes.delete(directedKey(from, to));
    this.#apexes.delete(directedKey(to, from));
    for (const triangle of /** @type {Triangle[]} */ ([
      [left, from, right],
      [right, to, left],
    ])) {
      this.#triangles.set(unorderedKey(triangle), triangle);
      sidesOf(triangle).forEach((side, index) =>
        this.#apexes.set(directedKey(...side), triangle[(index + 2) % 3]),
      );
    }
    const [oldKey, newKey] = [flip.ends, flip.apexes].map(unorderedKey);
    if (!this.added.delete(oldKey)) this.removed.set(oldKey, flip.ends);
    if (!this.removed.delete(newKey)) this.added.set(newKey, flip.apexes);
    this.total += flip.otherLength - flip.length;
    this.history.push(flip);
  }

  /** Undoes all but the first flips. @param {number} count */
  keepFirst(count) {
    const kept = this.history.slice(0, count);
    this.history = [];
    this.total = 0n;
    for (const map of [this.added, this.removed, this.#triangles, this.#apexes]) map.clear();
    for (const flip of kept) this.apply(flip);
  }

  /**
   * The triangle that is now at a point, given the one that the file has there.
   * @param {Triangle} stored
   * @param {Point} point
   */
  triangleAt(stored, point) {
    if (!sidesOf(stored).some((side) => this.removed.has(unorderedKey(side)))) return stored;
    /** @param {Triangle} triangle */
    const distanceTo = (triangle) =>
      holds(triangle, point) ? 0 : nearestSide(triangle, point).distance;
    return [...this.#triangles.values()].reduce((best, next) =>
      distanceTo(next) < distanceTo(best) ? next : best,
    );
  }

  /** @param {Edge} ends @returns {Promise<Inspection>} */
  async inspect(ends) {
    const [from, to] = ends;
    const stored = await fetchEdge(from, to);
    const left = this.#apexes.get(directedKey(from, to)) ?? stored.left;
    const right = this.#apexes.get(directedKey(to, from)) ?? stored.right;
    /** @type {Edge | null} */
    const apexes = left && right && [left, right];
    const found = { ends, length: BigInt(stored.length), kinds: stored.kinds, apexes, flip: null };
    if (!apexes || stored.kinds !== null) return found;
    const { isConvex, length } = await fetchFlip([...ends, ...apexes]);
    if (!isConvex) return found;
    return { ...found, flip: { ends, apexes, length: found.length, otherLength: BigInt(length) } };
  }
}
