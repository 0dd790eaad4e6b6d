// Fetches, caches and draws the map's tiles. While one is on its way, coarser and finer ones stand
// in.

import { fetchTile } from "./api.js";
import { checkbox } from "./dom.js";
import { clamp } from "./geometry.js";

/** @import { Mesh } from "./api.js" */
/** @import { Camera } from "./camera.js" */
/** @typedef {{ level: number, column: number, row: number }} Tile */

/**
 * @typedef {object} Cached
 * @property {ImageBitmap} picture
 * @property {string} style
 * @property {number | null} draftOf For a draft, how much of the overview was built before it.
 */

/** A browser opens six connections. The others are left for the cursor and the status. */
const MAX_REQUESTS = 4;
/** Beside those in view. Each takes a quarter of a megabyte. */
const SPARE_TILES = 300;
/** A tile is enlarged by at most this much of a level, before the next level is shrunk instead. */
const MAX_ENLARGEMENT = 0.3;
/** Edges are drawn where the usual one is this many CSS pixels long. */
const EDGE_PIXELS = 8;
/** A mesh this small has them at any zoom, since the server fades those that would run together. */
const FEW_VERTICES = 20_000;
const MAX_LEVELS_UP = 8;

/** @param {Tile} tile */
const keyOf = ({ level, column, row }) => `${level}/${column}/${row}`;

export class Tiles {
  /** The tile that was drawn longest ago comes first. @type {Map<string, Cached>} */
  #cache = new Map();
  /** @type {Map<string, AbortController>} */
  #requests = new Map();
  /** They are asked for again once the server has been heard from. @type {Set<string>} */
  #failed = new Set();
  /** The tiles in view, from the middle outward. @type {string[]} */
  #wanted = [];
  #style = "";
  #built = 0;
  #mesh;
  #camera;
  #onChange;

  /** @param {Mesh} mesh @param {Camera} camera @param {() => void} onChange */
  constructor(mesh, camera, onChange) {
    this.#mesh = mesh;
    this.#camera = camera;
    this.#onChange = onChange;
  }

  get #level() {
    return clamp(Math.ceil(this.#camera.zoom - MAX_ENLARGEMENT), 0, this.#mesh.grid.maxLevel);
  }

  get hasRoomForEdges() {
    const { side, tilePixels, maxLevel } = this.#mesh.grid;
    const pixel = (side / tilePixels / 2 ** this.#level) * this.#camera.ratio;
    const { spacing, vertices } = this.#mesh;
    return spacing / pixel >= EDGE_PIXELS || vertices <= FEW_VERTICES || this.#level === maxLevel;
  }

  get showsEdges() {
    return this.hasRoomForEdges && checkbox("show-edges").checked;
  }

  /** Whether every tile in view is final. */
  get isComplete() {
    const isFinal = (/** @type {Cached | undefined} */ tile) =>
      tile?.style === this.#style && tile.draftOf === null;
    return (
      this.#camera.targetZoom === null && this.#wanted.every((key) => isFinal(this.#cache.get(key)))
    );
  }

  /**
   * Takes note that the server lives, and has built so many tiles of the overview.
   * @param {number} built
   */
  refresh(built) {
    this.#built = built;
    this.#failed.clear();
    this.#request();
  }

  /** The context must count the screen's own pixels. @param {CanvasRenderingContext2D} context */
  draw(context) {
    const tiles = this.#inView();
    for (const tile of tiles) {
      if (this.#paint(context, tile, 0)) continue;
      for (let up = 1; up <= Math.min(tile.level, MAX_LEVELS_UP); up++) {
        if (this.#paint(context, tile, up)) break;
      }
      for (const quarter of [0, 1, 2, 3]) {
        const [column, row] = [2 * tile.column + (quarter & 1), 2 * tile.row + (quarter >> 1)];
        this.#paint(context, { level: tile.level + 1, column, row }, 0);
      }
    }
    const edgeWidth = clamp(Math.round(this.#camera.ratio), 1, this.#mesh.grid.maxEdgeWidth);
    this.#style = `${this.showsEdges ? edgeWidth : 0}/${checkbox("show-imposed").checked}`;
    // The levels that a zoom passes through are not worth the server's time.
    this.#wanted = this.#camera.targetZoom === null ? tiles.map(keyOf) : [];
    this.#request();
    for (const [key, { picture }] of this.#cache) {
      if (this.#cache.size <= tiles.length + SPARE_TILES) break;
      this.#cache.delete(key);
      picture.close();
    }
  }

  /** @returns {Tile[]} */
  #inView() {
    const [camera, level, grid] = [this.#camera, this.#level, this.#mesh.grid];
    const side = grid.side / 2 ** level;
    const [left, bottom, right, top] = this.#mesh.bounds;
    const [first, last] = [
      camera.toGround({ x: 0, y: 0 }),
      camera.toGround({ x: camera.width, y: camera.height }),
    ];
    // Lines reach a few pixels beyond the mesh's box.
    const margin = side / 16;
    /** @param {number} from @param {number} to */
    const range = (from, to) => {
      const start = Math.max(Math.floor(from / side), 0);
      const length = Math.min(Math.ceil(to / side), 2 ** level) - start;
      return Array.from({ length }, (_, index) => start + index);
    };
    const columns = range(
      Math.max(first.x, left - margin) - grid.left,
      Math.min(last.x, right + margin) - grid.left,
    );
    const rows = range(
      grid.top - Math.min(first.y, top + margin),
      grid.top - Math.max(last.y, bottom - margin),
    );
    const [middleColumn, middleRow] = [
      (camera.centre.x - grid.left) / side,
      (grid.top - camera.centre.y) / side,
    ];
    /** @param {Tile} tile */
    const remoteness = ({ column, row }) =>
      Math.hypot(column + 0.5 - middleColumn, row + 0.5 - middleRow);
    const tiles = rows.flatMap((row) => columns.map((column) => ({ level, column, row })));
    return tiles.sort((a, b) => remoteness(a) - remoteness(b));
  }

  /**
   * Paints a tile's place from the tile that is `up` levels above it. False if that is not cached.
   * @param {CanvasRenderingContext2D} context @param {Tile} tile @param {number} up
   */
  #paint(context, { level, column, row }, up) {
    const parts = 2 ** up;
    const key = keyOf({
      level: level - up,
      column: Math.floor(column / parts),
      row: Math.floor(row / parts),
    });
    const cached = this.#cache.get(key);
    if (!cached) return false;
    this.#cache.delete(key);
    this.#cache.set(key, cached);

    const { left, top, side, tilePixels } = this.#mesh.grid;
    // Neighbours round their common side to the same pixel, so no gap shows between them.
    const [from, to] = [0, 1].map((next) => {
      const [east, south] = [column, row].map((tiles) => ((tiles + next) * side) / 2 ** level);
      const { x, y } = this.#camera.toScreen({ x: left + east, y: top - south });
      return { x: Math.round(x * this.#camera.ratio), y: Math.round(y * this.#camera.ratio) };
    });
    const size = tilePixels / parts;
    const [x, y] = [(column % parts) * size, (row % parts) * size];
    context.drawImage(
      cached.picture,
      x,
      y,
      size,
      size,
      from.x,
      from.y,
      to.x - from.x,
      to.y - from.y,
    );
    return true;
  }

  /** Drops the requests for tiles out of view, and asks for missing tiles before sharper drafts. */
  #request() {
    for (const [key, request] of this.#requests) {
      if (!this.#wanted.includes(key)) request.abort();
    }
    const missing = this.#wanted.filter((key) => this.#cache.get(key)?.style !== this.#style);
    const stale = this.#wanted.filter(
      (key) => (this.#cache.get(key)?.draftOf ?? Infinity) < this.#built,
    );
    for (const key of [...missing, ...stale]) {
      if (this.#requests.size >= MAX_REQUESTS) break;
      if (!this.#requests.has(key) && !this.#failed.has(key)) this.#load(key);
    }
  }

  /** @param {string} key */
  async #load(key) {
    const [request, style, built] = [new AbortController(), this.#style, this.#built];
    this.#requests.set(key, request);
    try {
      const { picture, isDraft } = await fetchTile(key, style, request.signal);
      this.#cache.get(key)?.picture.close();
      this.#cache.set(key, { picture, style, draftOf: isDraft ? built : null });
      this.#onChange();
    } catch {
      // The status tells the user why.
      if (!request.signal.aborted) this.#failed.add(key);
    }
    this.#requests.delete(key);
    this.#request();
  }
}
