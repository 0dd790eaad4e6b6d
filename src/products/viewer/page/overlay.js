// Draws what lies on top of the tiles: unproven regions, flips, and the edges that the user points
// at. The context counts CSS pixels.

import { clamp, clip } from "./geometry.js";

/** @import { Region } from "./api.js" */
/** @import { Camera } from "./camera.js" */
/** @import { Edge, Flips, Inspection } from "./flips.js" */

/** How far a region's box stands off, so that the smallest is still seen. */
const REGION_MARGIN = 4;
/**
 * Shapes are cut off this far outside the window. A canvas loses huge ones, and dashes them slowly.
 */
const OUTSIDE = 20;

/** @param {string} name Of a variable in the style sheet. */
const styled = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

/**
 * @param {CanvasRenderingContext2D} context @param {Camera} camera @param {Region[]} regions
 * @param {string} colour @param {number} width
 */
export function drawRegions(context, camera, regions, colour, width) {
  // Thousands of small regions may share a few pixels, and one box then stands for them.
  const taken = new Set();
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  for (const { bounds } of regions) {
    const [from, to] = [
      camera.toScreen({ x: bounds[0], y: bounds[3] }),
      camera.toScreen({ x: bounds[2], y: bounds[1] }),
    ];
    if (to.x < 0 || to.y < 0 || from.x > camera.width || from.y > camera.height) continue;
    if (to.x - from.x + to.y - from.y < 2 * REGION_MARGIN) {
      const cell =
        Math.round(from.x / (3 * REGION_MARGIN)) * 4096 + Math.round(from.y / (3 * REGION_MARGIN));
      if (taken.has(cell)) continue;
      taken.add(cell);
    }
    const [left, right] = [from.x - REGION_MARGIN, to.x + REGION_MARGIN].map((x) =>
      Math.round(clamp(x, -OUTSIDE, camera.width + OUTSIDE)),
    );
    const [top, bottom] = [from.y - REGION_MARGIN, to.y + REGION_MARGIN].map((y) =>
      Math.round(clamp(y, -OUTSIDE, camera.height + OUTSIDE)),
    );
    context.strokeRect(left, top, right - left, bottom - top);
  }
}

/**
 * @param {CanvasRenderingContext2D} context @param {Camera} camera @param {Flips} flips
 * @param {Inspection | null} selected @param {Edge | null} hovered
 */
export function drawEdges(context, camera, flips, selected, hovered) {
  /**
   * @param {Iterable<Edge>} edges
   * @param {string} colour
   * @param {number} width
   * @param {number[]} dashes
   */
  const stroke = (edges, colour, width, dashes = []) => {
    context.beginPath();
    for (const [from, to] of edges) {
      const shown = clip(camera.toScreen(from), camera.toScreen(to), [
        -OUTSIDE,
        -OUTSIDE,
        camera.width + OUTSIDE,
        camera.height + OUTSIDE,
      ]);
      if (!shown) continue;
      context.moveTo(shown[0].x, shown[0].y);
      context.lineTo(shown[1].x, shown[1].y);
    }
    Object.assign(context, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
    context.setLineDash(dashes);
    context.stroke();
    context.setLineDash([]);
  };
  const [ink, flipped, highlight] = ["--ink", "--flipped", "--selected"].map(styled);

  // The tiles still show the file's edges, so a replaced one is painted over.
  stroke(flips.removed.values(), "white", 4);
  stroke(flips.removed.values(), styled("--replaced"), 2, [0.1, 5]);
  if (selected?.apexes) {
    const { ends, apexes } = selected;
    stroke(
      ends.flatMap((end) => apexes.map((apex) => /** @type {Edge} */ ([end, apex]))),
      ink,
      2,
    );
  }
  if (selected?.flip) stroke([selected.flip.apexes], flipped, 2, [6, 6]);
  if (hovered) stroke([hovered], highlight, 4);
  stroke(flips.added.values(), "white", 5);
  if (selected) {
    stroke([selected.ends], highlight, 8);
    stroke([selected.ends], ink, 2);
  }
  stroke(flips.added.values(), flipped, 3);
  if (hovered) stroke([hovered], ink, 1);
}
