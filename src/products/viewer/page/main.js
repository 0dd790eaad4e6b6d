// Starts the page, and draws a frame whenever something has changed.
//
// `gestures` moves the `camera`. A frame is the server's `tiles` under an `overlay`, with the
// `readout` of the cursor. `edge-panel` picks edges and makes `flips`, which live only in this
// page. `summary`, `regions` and `status` fill the other cards. All talk to the server goes through
// `api`.

import { fetchMesh } from "./api.js";
import { Camera } from "./camera.js";
import { checkbox, colour, onClick, show, typedElement } from "./dom.js";
import { EdgePanel } from "./edge-panel.js";
import { Flips } from "./flips.js";
import { listen } from "./gestures.js";
import { drawEdges, drawRegions } from "./overlay.js";
import { Readout, showScale } from "./readout.js";
import { RegionList } from "./regions.js";
import { showLoss, watchStatus } from "./status.js";
import { showSummary } from "./summary.js";
import { Tiles } from "./tiles.js";

/** @import { Mesh } from "./api.js" */
/** @import { Bounds } from "./geometry.js" */

/** How near to an edge a click must be, in CSS pixels. */
const REACH = { mouse: 10, finger: 24 };
/** As in the style sheet. In a narrower window the sidebar would hide the map. */
const NARROW_PIXELS = 700;

/** @param {Mesh} mesh */
async function start(mesh) {
  const map = typedElement("map", HTMLCanvasElement);
  const sidebar = typedElement("sidebar", HTMLDetailsElement);
  const context = /** @type {CanvasRenderingContext2D} */ (map.getContext("2d", { alpha: false }));
  const flips = new Flips();
  const camera = new Camera(mesh, redraw);
  const tiles = new Tiles(mesh, camera, redraw);
  const readout = new Readout(mesh, camera, flips, redraw);
  const panel = new EdgePanel(mesh, flips, redraw);
  const list = new RegionList(mesh, (region) => goTo(region.bounds));
  let [isFramePending, hasPicked] = [false, false];

  function redraw() {
    map.setAttribute("aria-busy", "true");
    if (!isFramePending) requestAnimationFrame(drawFrame);
    isFramePending = true;
  }

  function drawFrame() {
    isFramePending = false;
    context.resetTransform();
    context.fillStyle = "white";
    context.fillRect(0, 0, map.width, map.height);
    tiles.draw(context);

    context.scale(camera.ratio, camera.ratio);
    if (checkbox("show-regions").checked) {
      drawRegions(context, camera, list.regions, colour(mesh.colours.unproven), 2);
      drawRegions(
        context,
        camera,
        list.current ? [list.current] : [],
        colour(mesh.colours.unproven),
        4,
      );
    }
    const hovered = readout.update(tiles.showsEdges ? REACH.mouse * camera.resolution : 0);
    drawEdges(context, camera, flips, panel.selected, hovered);

    showScale(mesh, camera);
    hasPicked ||= panel.selected !== null;
    show("hint", tiles.showsEdges && !hasPicked);
    show("edges-hint", !tiles.hasRoomForEdges);
    map.classList.toggle("over-edge", hovered !== null);
    map.setAttribute("aria-busy", String(!tiles.isComplete || panel.isWaiting));
  }

  function resize() {
    const ratio = devicePixelRatio;
    Object.assign(camera, { width: innerWidth, height: innerHeight, ratio });
    Object.assign(map, {
      width: Math.round(innerWidth * ratio),
      height: Math.round(innerHeight * ratio),
    });
    redraw();
  }

  /** Moving the window to another screen changes the ratio, but not the size. */
  function followScreen() {
    resize();
    matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", followScreen, {
      once: true,
    });
  }

  /** @param {Bounds} bounds */
  function goTo(bounds) {
    if (innerWidth <= NARROW_PIXELS) sidebar.open = false;
    camera.fit(bounds, sidebar.open ? sidebar.getBoundingClientRect().right : 0);
  }

  showSummary(mesh);
  sidebar.open = innerWidth > NARROW_PIXELS;
  followScreen();
  if (!camera.restore()) goTo(mesh.bounds);
  addEventListener("resize", resize);
  addEventListener("hashchange", () => camera.restore());
  sidebar.addEventListener("change", redraw);
  onClick("whole", () => goTo(mesh.bounds));
  onClick("zoom-in", () => camera.zoomBy(1));
  onClick("zoom-out", () => camera.zoomBy(-1));
  listen(map, camera, {
    hover(point) {
      readout.cursor = point;
      redraw();
    },
    pick(point, isFinger) {
      const reach = (isFinger ? REACH.finger : REACH.mouse) * camera.resolution;
      if (tiles.showsEdges) panel.pick(camera.toGround(point), reach);
      else panel.select(null);
    },
    showAll: () => goTo(mesh.bounds),
    flip: () => panel.flip(),
    undo: () => panel.undo(),
    deselect: () => panel.select(null),
  });
  map.focus();
  watchStatus(({ built }) => tiles.refresh(built));
  await list.load();
  redraw();
}

fetchMesh()
  .then(start)
  .catch((error) => {
    showLoss(error);
    throw error;
  });
