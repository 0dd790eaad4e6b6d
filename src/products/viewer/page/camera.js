// Which ground the window shows. It is kept in the address's fragment, so that a reload finds it
// again.

import { clamp } from "./geometry.js";

/** @import { Mesh } from "./api.js" */
/** @import { Bounds, Point } from "./geometry.js" */

const ZOOM_MILLISECONDS = 160;
/** Browsers limit how often a page may rewrite its address. */
const SAVE_MILLISECONDS = 250;
/** How much of the window a box fills when it is fitted. */
const FILL = 0.88;

export class Camera {
  /** The ground at the middle of the window. */
  centre = { x: 0, y: 0 };
  /** The length of ground under one CSS pixel. */
  resolution = 1;
  /** The window in CSS pixels, and the screen's pixels in one of those. */
  width = 1;
  height = 1;
  ratio = 1;
  /** Where a zoom that is under way will end. @type {number | null} */
  targetZoom = null;
  #mesh;
  #onChange;
  #frame = 0;
  #saveTimer = 0;

  /** @param {Mesh} mesh @param {() => void} onChange */
  constructor(mesh, onChange) {
    this.#mesh = mesh;
    this.#onChange = onChange;
  }

  /** The level, perhaps fractional, on which a tile's pixel would be one of the screen's. */
  get zoom() {
    return Math.log2(this.#resolutionAt(0) / this.resolution);
  }

  get middle() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  /** @param {Point} ground */
  toScreen({ x, y }) {
    return {
      x: this.width / 2 + (x - this.centre.x) / this.resolution,
      y: this.height / 2 - (y - this.centre.y) / this.resolution,
    };
  }

  /** @param {Point} screen */
  toGround({ x, y }) {
    return {
      x: this.centre.x + (x - this.width / 2) * this.resolution,
      y: this.centre.y - (y - this.height / 2) * this.resolution,
    };
  }

  /**
   * Moves the map at once, so that `ground` is under `screen`.
   * @param {Point} ground
   * @param {Point} screen
   */
  place(ground, screen, resolution = this.resolution) {
    cancelAnimationFrame(this.#frame);
    this.targetZoom = null;
    this.#move(ground, screen, resolution);
  }

  /**
   * Glides by whole levels, where tiles are sharpest, and keeps the ground under `screen` in place.
   * @param {number} levels
   */
  zoomBy(levels, screen = this.middle) {
    const [ground, from, start] = [this.toGround(screen), this.zoom, performance.now()];
    const to = this.#limit(Math.round((this.targetZoom ?? from) + levels));
    const step = () => {
      const isInstant = matchMedia("(prefers-reduced-motion)").matches;
      const left = isInstant ? 0 : Math.max(0, 1 - (performance.now() - start) / ZOOM_MILLISECONDS);
      this.targetZoom = left > 0 ? to : null;
      this.#move(ground, screen, this.#resolutionAt(to + (from - to) * left ** 2));
      if (left > 0) this.#frame = requestAnimationFrame(step);
    };
    cancelAnimationFrame(this.#frame);
    step();
  }

  /**
   * Shows a box, to the right of the first `covered` pixels.
   * @param {Bounds} bounds
   * @param {number} covered
   */
  fit([left, bottom, right, top], covered) {
    const resolution = Math.max(
      (right - left) / (this.width - covered),
      (top - bottom) / this.height,
    );
    const ground = { x: (left + right) / 2, y: (bottom + top) / 2 };
    this.place(ground, { x: (covered + this.width) / 2, y: this.height / 2 }, resolution / FILL);
  }

  /** Goes to the view in the fragment. Returns false if that holds none. */
  restore() {
    const fields = new URLSearchParams(location.hash.slice(1));
    const [x, y, pixel] = ["x", "y", "pixel"].map((name) => Number(fields.get(name) || NaN));
    const isView = [x, y, pixel].every(Number.isFinite) && pixel > 0;
    if (isView) this.place({ x, y }, this.middle, pixel);
    return isView;
  }

  /** @param {number} zoom */
  #resolutionAt(zoom) {
    const { side, tilePixels } = this.#mesh.grid;
    return (side / tilePixels / 2 ** zoom) * this.ratio;
  }

  /** @param {number} zoom */
  #limit(zoom) {
    return clamp(zoom, -1, Math.max(this.#mesh.grid.maxLevel, 4));
  }

  /** @param {Point} ground @param {Point} screen @param {number} wanted */
  #move(ground, screen, wanted) {
    const [finest, coarsest] = [Infinity, -Infinity].map((zoom) =>
      this.#resolutionAt(this.#limit(zoom)),
    );
    const resolution = clamp(wanted, finest, coarsest);
    // The mesh's box cannot leave the window.
    const [left, bottom, right, top] = this.#mesh.bounds;
    const [across, up] = [this.width, this.height].map((pixels) => 0.45 * pixels * resolution);
    this.resolution = resolution;
    this.centre = {
      x: clamp(ground.x - (screen.x - this.width / 2) * resolution, left - across, right + across),
      y: clamp(ground.y + (screen.y - this.height / 2) * resolution, bottom - up, top + up),
    };
    clearTimeout(this.#saveTimer);
    this.#saveTimer = setTimeout(() => this.#save(), SAVE_MILLISECONDS);
    this.#onChange();
  }

  #save() {
    const decimals = clamp(Math.ceil(-Math.log10(this.resolution)) + 1, 0, 100);
    const [x, y] = [this.centre.x, this.centre.y].map((value) => value.toFixed(decimals));
    history.replaceState(
      null,
      "",
      `#${new URLSearchParams({ x, y, pixel: this.resolution.toPrecision(6) })}`,
    );
  }
}
