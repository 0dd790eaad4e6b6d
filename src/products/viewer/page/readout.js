// What is under the cursor, and the scale bar.

import { fetchTriangle } from "./api.js";
import { element, setText, show } from "./dom.js";
import { heightIn, holds, nearestSide } from "./geometry.js";
import { fixed, formatHeight, significant, withUnit } from "./units.js";

/** @import { Mesh, Triangle } from "./api.js" */
/** @import { Camera } from "./camera.js" */
/** @import { Edge, Flips } from "./flips.js" */
/** @import { Point } from "./geometry.js" */

const MAX_BAR_PIXELS = 130;

export class Readout {
  /** On the screen. @type {Point | null} */
  cursor = null;
  /**
   * The server's last answer, and the question.
   * @type {{ key: string, triangle: Triangle | null }}
   */
  #answer = { key: "", triangle: null };
  #isAsking = false;
  #mesh;
  #camera;
  #flips;
  #onChange;

  /** @param {Mesh} mesh @param {Camera} camera @param {Flips} flips @param {() => void} onChange */
  constructor(mesh, camera, flips, onChange) {
    this.#mesh = mesh;
    this.#camera = camera;
    this.#flips = flips;
    this.#onChange = onChange;
  }

  /**
   * Shows the cursor's place and height.
   * @param {number} reach On the ground. Zero if no edge can be picked.
   * @returns {Edge | null} The edge that a click would pick.
   */
  update(reach) {
    show("readout", this.cursor !== null);
    if (!this.cursor) return null;
    const [mesh, point] = [this.#mesh, this.#camera.toGround(this.cursor)];
    const decimals = Math.ceil(-Math.log10(this.#camera.resolution));
    const [xName, yName] = mesh.isGeographic ? ["Lon", "Lat"] : ["X", "Y"];
    const unit = mesh.isGeographic ? mesh.unit : null;
    setText("cursor-x", `${xName} ${withUnit(fixed(point.x, decimals), unit)}`);
    setText("cursor-y", `${yName} ${withUnit(fixed(point.y, decimals), unit)}`);

    const [key, stored] = [`${point.x} ${point.y} ${reach}`, this.#answer.triangle];
    if (key !== this.#answer.key && !(stored && holds(stored, point))) {
      // The last height stays until the answer is in, or it would flicker.
      this.#ask(key, point, reach);
      return null;
    }
    const triangle = stored && this.#flips.triangleAt(stored, point);
    const height =
      triangle && holds(triangle, point) ? formatHeight(mesh, heightIn(triangle, point)) : "none";
    setText("cursor-z", `Z ${height}`);
    const side = triangle && nearestSide(triangle, point);
    return side && side.distance < reach ? side.ends : null;
  }

  /**
   * One question at a time, however fast the cursor moves.
   * @param {string} key
   * @param {Point} point
   * @param {number} reach
   */
  async #ask(key, point, reach) {
    if (this.#isAsking) return;
    this.#isAsking = true;
    try {
      const triangle = await fetchTriangle(point, reach);
      this.#answer = { key, triangle };
      if (triangle && holds(triangle, point)) {
        const height = heightIn(this.#flips.triangleAt(triangle, point), point);
        setText("cursor-z", `Z ${formatHeight(this.#mesh, height)}`);
      }
    } catch {
      // The status tells the user why.
      this.#answer = { key, triangle: null };
    }
    this.#isAsking = false;
    this.#onChange();
  }
}

/** The bar is 1, 2 or 5 times a power of ten long. @param {Mesh} mesh @param {Camera} camera */
export function showScale(mesh, camera) {
  const most = MAX_BAR_PIXELS * camera.resolution;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
  const isKilometres = mesh.unit === "m" && length >= 1000;
  const [number, unit] = isKilometres ? [length / 1000, "km"] : [length, mesh.unit];
  setText(
    "scale-label",
    withUnit(significant(number, 1), unit ?? (number === 1 ? "unit" : "units")),
  );
  element("scale-bar").style.width = `${length / camera.resolution}px`;
}
