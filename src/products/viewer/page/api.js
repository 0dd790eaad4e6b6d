// Asks the server. Addresses are relative to the page's own, which holds the token.

/** @import { Bounds, Point } from "./geometry.js" */

/**
 * @typedef {object} Grid Where the tiles lie. Level 0 is one square around the whole mesh.
 * @property {number} left
 * @property {number} top
 * @property {number} side
 * @property {number} maxLevel
 * @property {number} tilePixels
 * @property {number} maxEdgeWidth
 */

/**
 * @typedef {object} Mesh
 * @property {string} name
 * @property {number} vertices
 * @property {number} triangles
 * @property {number} weight
 * @property {number} lowerBound
 * @property {boolean} isOptimal
 * @property {boolean} isCut
 * @property {boolean} isConstrained
 * @property {number} imposedEdges
 * @property {number} unprovenRegions
 * @property {string | null} system
 * @property {boolean} isGeographic
 * @property {string | null} unit The symbol of the unit of x and y.
 * @property {string | null} heightUnit
 * @property {Bounds} bounds
 * @property {number} spacing The median length of an edge.
 * @property {number} step An exact length counts units of `step / 2 ** lengthBits`.
 * @property {number} lengthBits
 * @property {[number, number] | null} tintedHeights Null if all heights are equal.
 * @property {{ tints: number[][], imposed: number[][], unproven: number[] }} colours
 * @property {Grid} grid
 */

/**
 * @typedef {object} Status
 * @property {number} built The finished tiles of the overview.
 * @property {number} planned
 * @property {string | null} failure Why the overview cannot be finished.
 * @property {number} damagedChunks
 * @property {string | null} damage What is wrong with the first of them.
 */

/**
 * @typedef {{ bounds: Bounds, vertices: number, gap: number, limited_by_memory: boolean }} Region
 */
/** @typedef {{ id: string, x: number, y: number, z: number }} Vertex An id may pass 2⁵³. */
/** @typedef {[Vertex, Vertex, Vertex]} Triangle Counter-clockwise. */

/**
 * @typedef {object} StoredEdge What the file says about the way between two vertices.
 * @property {string} length Exact.
 * @property {Vertex | null} left The apex of the triangle on that side.
 * @property {Vertex | null} right
 * @property {number | null} kinds Their bits, if the edge is imposed.
 */

/** An answer from the server that is not the one asked for. Its message says why. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {(string | number | boolean)[]} parts @param {AbortSignal} [signal] */
async function get(parts, signal) {
  const response = await fetch(parts.join("/"), { signal });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

/** @param {(string | number)[]} parts */
const getJson = async (...parts) => (await get(parts)).json();

/** @type {() => Promise<Mesh>} */
export const fetchMesh = () => getJson("mesh");

/** @type {() => Promise<Region[]>} */
export const fetchRegions = () => getJson("regions");

/** @type {(signal: AbortSignal) => Promise<Status>} */
export const fetchStatus = async (signal) => (await get(["status"], signal)).json();

/**
 * The file's triangle at a point, or else the nearest within reach.
 * @type {(point: Point, reach: number) => Promise<Triangle | null>}
 */
export const fetchTriangle = ({ x, y }, reach) => getJson("triangle", x, y, reach);

/** @type {(from: Vertex, to: Vertex) => Promise<StoredEdge>} */
export const fetchEdge = (from, to) => getJson("edge", from.id, to.id);

/**
 * Takes an edge's ends and then its apexes. The length is that of the other diagonal.
 * @type {(corners: Vertex[]) => Promise<{ isConvex: boolean, length: string }>}
 */
export const fetchFlip = (corners) => getJson("flip", ...corners.map((corner) => corner.id));

/**
 * @param {string} key The level, column and row.
 * @param {string} style
 * @param {AbortSignal} signal
 */
export async function fetchTile(key, style, signal) {
  const response = await get(["tile", key, style], signal);
  const picture = await createImageBitmap(await response.blob());
  return { picture, isDraft: response.headers.has("Mintin-Draft") };
}
