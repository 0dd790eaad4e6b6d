// Turns the mouse, fingers and keys into moves of the camera, and into calls of the page's actions.

import { between, distance } from "./geometry.js";

/** @import { Camera } from "./camera.js" */
/** @import { Point } from "./geometry.js" */

/**
 * @typedef {object} Actions Points are on the screen.
 * @property {(point: Point | null) => void} hover Null when the pointer has left the map.
 * @property {(point: Point, isFinger: boolean) => void} pick
 * @property {() => void} showAll
 * @property {() => void} flip
 * @property {() => void} undo
 * @property {() => void} deselect
 */

/** A press that moves no further than this many pixels is a click. */
const CLICK_PIXELS = 5;
const KEY_PAN_PIXELS = 100;
/** A wheel's notch reports at least this many pixels, and a touchpad mostly fewer. */
const NOTCH_PIXELS = 50;
/** A swipe on a touchpad goes on while its events are less than this far apart. */
const SWIPE_MILLISECONDS = 150;

/** @param {MouseEvent} event */
const positionOf = (event) => ({ x: event.clientX, y: event.clientY });

/** @param {HTMLElement} map @param {Camera} camera @param {Actions} actions */
export function listen(map, camera, actions) {
  listenToPointers(map, camera, actions);
  listenToWheel(map, camera);
  listenToKeys(map, camera, actions);
  map.addEventListener("dblclick", (event) =>
    camera.zoomBy(event.shiftKey ? -1 : 1, positionOf(event)),
  );
}

/** @param {HTMLElement} map @param {Camera} camera @param {Actions} actions */
function listenToPointers(map, camera, actions) {
  /** Where each pointer that is down was last. @type {Map<number, Point>} */
  const pressed = new Map();
  let isDragging = false;
  const grip = () => {
    const [first, second = first] = pressed.values();
    return { middle: between(first, second, 0.5), span: distance(first, second) };
  };

  map.addEventListener("pointerdown", (event) => {
    if (event.button > 1) return;
    map.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, positionOf(event));
    isDragging = pressed.size > 1 || event.button === 1;
  });
  map.addEventListener("pointermove", (event) => {
    const [position, last] = [positionOf(event), pressed.get(event.pointerId)];
    if (last && (isDragging || distance(last, position) > CLICK_PIXELS)) {
      isDragging = true;
      map.classList.add("dragged");
      const before = grip();
      pressed.set(event.pointerId, position);
      const after = grip();
      const shrink = before.span > 0 && after.span > 0 ? before.span / after.span : 1;
      camera.place(camera.toGround(before.middle), after.middle, camera.resolution * shrink);
    }
    if (event.pointerType !== "touch") actions.hover(position);
  });
  /** @param {PointerEvent} event */
  const release = (event) => {
    if (!pressed.delete(event.pointerId)) return;
    map.classList.remove("dragged");
    if (isDragging || event.type === "pointercancel") return;
    actions.hover(positionOf(event));
    actions.pick(positionOf(event), event.pointerType === "touch");
  };
  map.addEventListener("pointerup", release);
  map.addEventListener("pointercancel", release);
  map.addEventListener("pointerleave", (event) => {
    if (event.pointerType !== "touch") actions.hover(null);
  });
}

/** @param {HTMLElement} map @param {Camera} camera */
function listenToWheel(map, camera) {
  let lastSwipe = -Infinity;
  /** @param {WheelEvent} event */
  const zoom = (event) => {
    event.preventDefault();
    if (event.deltaY === 0) return;
    const position = positionOf(event);
    const isNotch =
      event.deltaMode !== event.DOM_DELTA_PIXEL || Math.abs(event.deltaY) >= NOTCH_PIXELS;
    if (isNotch && event.timeStamp - lastSwipe > SWIPE_MILLISECONDS) {
      camera.zoomBy(-Math.sign(event.deltaY), position);
      return;
    }
    lastSwipe = event.timeStamp;
    // A pinch on a touchpad comes as a slow wheel with the control key.
    const levels = event.deltaY / (event.ctrlKey ? 70 : 250);
    camera.place(camera.toGround(position), position, camera.resolution * 2 ** levels);
  };
  map.addEventListener("wheel", zoom, { passive: false });
}

/** @param {HTMLElement} map @param {Camera} camera @param {Actions} actions */
function listenToKeys(map, camera, actions) {
  /** @param {number} right @param {number} down */
  const pan = (right, down) => () => {
    const { x, y } = camera.middle;
    const ground = camera.toGround({ x: x + right * KEY_PAN_PIXELS, y: y + down * KEY_PAN_PIXELS });
    camera.place(ground, camera.middle);
  };
  /** @type {Record<string, (() => void) | undefined>} */
  const keys = {
    arrowleft: pan(-1, 0),
    arrowright: pan(1, 0),
    arrowup: pan(0, -1),
    arrowdown: pan(0, 1),
    "+": () => camera.zoomBy(1),
    "=": () => camera.zoomBy(1),
    "-": () => camera.zoomBy(-1),
    home: actions.showAll,
    0: actions.showAll,
    f: actions.flip,
    u: actions.undo,
    escape: actions.deselect,
  };
  document.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    const isModified = event.ctrlKey || event.metaKey || event.altKey;
    let action = isModified ? undefined : keys[key];
    if (key === "z" && (event.ctrlKey || event.metaKey) && !event.shiftKey) action = actions.undo;
    if (key === "enter" && event.target === map) action = () => actions.pick(camera.middle, true);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
