// Reaches the page's elements. Text goes in only through `textContent`, so it is never markup.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function typedElement(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return found;
}

/** @param {string} id */
export const element = (id) => typedElement(id, HTMLElement);

/** @param {string} id */
export const checkbox = (id) => typedElement(id, HTMLInputElement);

/** Equal text is left alone, so that it stays selected. @param {string} id @param {string} text */
export function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** @param {string} id @param {boolean} isShown */
export function show(id, isShown) {
  element(id).hidden = !isShown;
}

/** @param {string} id @param {() => void} action */
export function onClick(id, action) {
  element(id).addEventListener("click", () => action());
}

/** @param {number[]} channels Red, green and blue. */
export const colour = (channels) => `rgb(${channels.join(" ")})`;
