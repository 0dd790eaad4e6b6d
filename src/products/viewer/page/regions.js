// The list of unproven regions, the largest gap first. Only the rows in sight exist as elements,
// since there may be 50,000.

import { fetchRegions } from "./api.js";
import { element, setText, show } from "./dom.js";
import { counted, formatLength, grouped } from "./units.js";

/** @import { Mesh, Region } from "./api.js" */

const ROW_PIXELS = 26;
/** More than fit the list's window, so that the tab key always finds a next row. */
const ROWS = 12;
/** The most that a file lists. The last of them then stands for all the rest. */
const MAX_LISTED = 50_000;

export class RegionList {
  /** @type {Region[]} */
  regions = [];
  /** The one that was last jumped to. @type {Region | null} */
  current = null;
  /** @type {Region | undefined} */
  #rest;
  /** By their place in the list. @type {Map<number, HTMLElement>} */
  #rows = new Map();
  #mesh;
  #jumpTo;

  /** @param {Mesh} mesh @param {(region: Region) => void} jumpTo */
  constructor(mesh, jumpTo) {
    this.#mesh = mesh;
    this.#jumpTo = jumpTo;
    show("regions", mesh.unprovenRegions > 0);
    setText("regions-title", counted(mesh.unprovenRegions, "unproven region"));
    element("region-window").addEventListener("scroll", () => this.#showRows());
  }

  async load() {
    const regions = await fetchRegions();
    this.#rest = regions[MAX_LISTED - 1];
    this.regions = regions.sort((a, b) => b.gap - a.gap);
    element("region-rows").style.height = `${regions.length * ROW_PIXELS}px`;
    this.#showRows();
  }

  #showRows() {
    const first = Math.max(0, Math.floor(element("region-window").scrollTop / ROW_PIXELS) - 2);
    const end = Math.min(first + ROWS, this.regions.length);
    for (const [index, row] of this.#rows) {
      if (index >= first && index < end) continue;
      row.remove();
      this.#rows.delete(index);
    }
    // Rows that stay are not touched, so they keep the focus.
    for (let index = end - 1; index >= first; index--) {
      const row = this.#rows.get(index) ?? this.#newRow(index);
      row.setAttribute("aria-current", String(this.regions[index] === this.current));
    }
  }

  /** @param {number} index */
  #newRow(index) {
    const region = this.regions[index];
    const [row, name, gap] = ["button", "span", "span"].map((tag) => document.createElement(tag));
    const size = region === this.#rest ? "all the rest" : `${grouped(region.vertices)} vertices`;
    name.textContent = `#${index + 1} · ${size}`;
    gap.textContent = `gap ${formatLength(this.#mesh, region.gap, 3)}`;
    gap.className = "quiet";
    const advice = region.limited_by_memory ? " More memory would have let the proof go on." : "";
    row.title = `At most ${formatLength(this.#mesh, region.gap)} heavier than its optimum.${advice}`;
    row.append(name, gap);
    Object.assign(row.style, { top: `${index * ROW_PIXELS}px`, height: `${ROW_PIXELS}px` });
    row.addEventListener("click", () => {
      this.current = region;
      this.#showRows();
      this.#jumpTo(region);
    });
    element("region-rows").insertBefore(row, this.#rows.get(index + 1) ?? null);
    this.#rows.set(index, row);
    return row;
  }
}
