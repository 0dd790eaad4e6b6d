// The cards for the picked edge and for the flips so far.

import { fetchTriangle, Refusal } from "./api.js";
import { onClick, setText, show } from "./dom.js";
import { nearestSide } from "./geometry.js";
import { counted, formatChange, formatLength, fromExact } from "./units.js";

/** @import { Mesh } from "./api.js" */
/** @import { Edge, Flips, Inspection } from "./flips.js" */
/** @import { Point } from "./geometry.js" */

/** By their bits in the file, from the lowest. */
const KINDS = [
  "a breakline",
  "a shore",
  "a hole's border",
  "the boundary",
  "a gap's border",
  "the hull",
];

export class EdgePanel {
  /** @type {Inspection | null} */
  selected = null;
  /** Counts the user's choices, so that a late answer to an earlier one is ignored. */
  #choice = 0;
  #isWaiting = false;
  #mesh;
  #flips;
  #onChange;

  /** @param {Mesh} mesh @param {Flips} flips @param {() => void} onChange */
  constructor(mesh, flips, onChange) {
    this.#mesh = mesh;
    this.#flips = flips;
    this.#onChange = onChange;
    onClick("flip", () => this.flip());
    onClick("undo", () => this.undo());
    onClick("close-edge", () => this.select(null));
    onClick("reset", () => {
      flips.keepFirst(0);
      this.select(null);
    });
  }

  get isWaiting() {
    return this.#isWaiting;
  }

  /**
   * Selects the nearest edge within reach of a point on the ground, or else none.
   * @param {Point} point
   * @param {number} reach
   */
  pick(point, reach) {
    this.#choose(async () => {
      const stored = await fetchTriangle(point, reach);
      const side = stored && nearestSide(this.#flips.triangleAt(stored, point), point);
      return side && side.distance <= reach ? this.#flips.inspect(side.ends) : null;
    });
  }

  /** @param {Edge | null} edge */
  select(edge) {
    this.#choose(async () => edge && this.#flips.inspect(edge));
  }

  flip() {
    const flip = this.selected?.flip;
    if (!flip || this.#isWaiting) return;
    this.#flips.apply(flip);
    this.select(flip.apexes);
  }

  undo() {
    const last = this.#flips.history.at(-1);
    if (!last) return;
    this.#flips.keepFirst(this.#flips.history.length - 1);
    this.select(last.ends);
  }

  /** @param {() => Promise<Inspection | null>} inspect */
  async #choose(inspect) {
    const choice = ++this.#choice;
    this.#isWaiting = true;
    this.#showFlips();
    this.#onChange();
    let [found, failure] = [/** @type {Inspection | null} */ (null), ""];
    try {
      found = await inspect();
    } catch (error) {
      failure = error instanceof Refusal ? error.message : "The server does not answer.";
    }
    if (choice !== this.#choice) return;
    this.#isWaiting = false;
    this.selected = found;
    this.#showEdge(failure);
    this.#onChange();
  }

  /** @param {string} failure */
  #showEdge(failure) {
    const [edge, mesh] = [this.selected, this.#mesh];
    show("edge", edge !== null || failure !== "");
    show("flippable", Boolean(edge?.flip));
    setText("edge-ends", edge ? `Vertices ${edge.ends[0].id} and ${edge.ends[1].id}` : "");
    setText("edge-length", edge ? formatLength(mesh, fromExact(mesh, edge.length)) : "unknown");
    setText("edge-remark", edge ? remarkOn(edge, mesh) : failure);
    if (!edge?.flip) return;
    setText("other-length", formatLength(mesh, fromExact(mesh, edge.flip.otherLength)));
    setText("change", formatChange(mesh, edge.flip.otherLength - edge.length));
  }

  #showFlips() {
    const { history, total, added } = this.#flips;
    show("flips", history.length > 0);
    setText("flip-count", counted(history.length, "flip"));
    // Different square roots can have equal sums, which then differ only by their rounding.
    const isTie = -added.size <= total && total <= added.size;
    setText("total", formatChange(this.#mesh, isTie ? 0n : total));
  }
}

/** @param {Inspection} edge @param {Mesh} mesh */
function remarkOn({ kinds, apexes, flip }, mesh) {
  if (kinds !== null) {
    const names = KINDS.filter((_, bit) => kinds & (1 << bit)).join(" and ");
    return `It cannot be flipped: it is imposed${names && `, as part of ${names}`}.`;
  }
  if (!apexes)
    return `It cannot be flipped: it is on the border${mesh.isCut ? " of this cut mesh" : ""}.`;
  if (!flip)
    return "It cannot be flipped: its two triangles do not form a strictly convex quadrilateral.";
  if (flip.otherLength === flip.length) return "An exact tie: the diagonals are equally long.";
  const mayBeImposed = mesh.isConstrained && mesh.imposedEdges === 0;
  return mayBeImposed ? "This file does not record whether the edge is imposed." : "";
}
