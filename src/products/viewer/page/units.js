// Numbers as text, with the units of the mesh's coordinate system.

import { clamp } from "./geometry.js";

/** @import { Mesh } from "./api.js" */

const DIGITS = 6;

/**
 * Thin spaces group the digits, since a comma is a decimal mark to many.
 * @param {number} value
 * @param {Intl.NumberFormatOptions} [options]
 */
export const grouped = (value, options) =>
  value.toLocaleString("en", options).replaceAll(",", "\u202f").replace("-", "−");

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} number @param {string | null} unit */
export const withUnit = (number, unit) =>
  unit ? `${number}${unit === "°" ? "" : " "}${unit}` : number;

/** No number but zero is ever shown as zero. @param {number} value @param {number} digits */
export function significant(value, digits) {
  const isExtreme = value !== 0 && (Math.abs(value) < 1e-6 || Math.abs(value) >= 1e15);
  if (isExtreme) return Number(value.toPrecision(digits)).toExponential().replaceAll("-", "−");
  const whole = Math.floor(Math.log10(Math.abs(value))) + 1;
  return grouped(value, { maximumSignificantDigits: Math.max(digits, whole) });
}

/** @param {number} value @param {number} decimals */
export function fixed(value, decimals) {
  const digits = clamp(decimals, 0, 20);
  return grouped(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** @param {Mesh} mesh @param {bigint} length */
export const fromExact = (mesh, length) => Number(length) * 2 ** -mesh.lengthBits * mesh.step;

/** @param {Mesh} mesh @param {number} length */
export const formatLength = (mesh, length, digits = DIGITS) =>
  withUnit(significant(length, digits), mesh.unit);

/** @param {Mesh} mesh @param {bigint} change Exact. */
export const formatChange = (mesh, change) =>
  (change > 0n ? "+" : "") + formatLength(mesh, fromExact(mesh, change));

/** @param {Mesh} mesh @param {number} height */
export function formatHeight(mesh, height) {
  const [lowest, highest] = mesh.tintedHeights ?? [0, 100];
  return withUnit(
    fixed(height, Math.max(2, 2 - Math.floor(Math.log10(highest - lowest)))),
    mesh.heightUnit,
  );
}
