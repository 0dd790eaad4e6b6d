// Makes the tests' meshes with the command, and works out flips without any of the viewer's code.

import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const MINTIN = process.env.MINTIN ?? "mintin";
export const FOLDER = mkdtempSync(join(tmpdir(), "mintin-viewer-"));
process.on("exit", () => rmSync(FOLDER, { recursive: true }));

/** @param {string[]} words */
export const mintin = (...words) => execFileSync(MINTIN, words, { cwd: FOLDER, stdio: "pipe" });

/** @param {string} name @param {string | Buffer} contents */
export const write = (name, contents) => writeFileSync(join(FOLDER, name), contents);

/** @param {string} name */
export const read = (name) => readFileSync(join(FOLDER, name));

/** @param {string} name @param {number[][]} points @param {string[]} flags */
export function solve(name, points, ...flags) {
  write("points.xyz", points.map((point) => `${point.join(" ")}\n`).join(""));
  mintin("solve", "points.xyz", "-o", name, ...flags);
}

/**
 * A mesh as its OBJ file has it, in which edges can be flipped. Coordinates are whole hundredths.
 */
export class Reference {
  /** @param {string} name */
  constructor(name) {
    mintin("export", name, "-o", "reference.obj");
    const lines = read("reference.obj")
      .toString()
      .split("\n")
      .map((line) => line.split(" "));
    /** @param {string} key */
    const rows = (key) =>
      lines.filter(([first]) => first === key).map((line) => line.slice(1).map(Number));
    this.vertices = rows("v");
    this.triangles = rows("f").map((corners) => corners.map((corner) => corner - 1));
    /** The imposed edges. */
    this.lines = rows("l").map((ends) => ends.map((end) => end - 1));
  }

  /** The mean position of some vertices. @param {number[]} ids */
  middle(ids) {
    return [0, 1, 2].map(
      (axis) => ids.reduce((sum, id) => sum + this.vertices[id][axis], 0) / ids.length,
    );
  }

  /** @param {number[]} edge */
  length(edge) {
    return Math.hypot(...this.#offset(edge)) / 100;
  }

  /** The third corners of the edge's triangles. @param {number[]} edge */
  apexes(edge) {
    const triangles = this.triangles.filter((corners) =>
      edge.every((end) => corners.includes(end)),
    );
    return triangles.flat().filter((corner) => !edge.includes(corner));
  }

  /** @param {number[]} edge */
  canFlip(edge) {
    const [c, d] = this.apexes(edge);
    if (d === undefined) return false;
    const [x, y] = this.#offset([c, d]);
    const [first, second] = edge
      .map((end) => this.#offset([c, end]))
      .map(([u, v]) => x * v - y * u);
    return first * second < 0;
  }

  /** Returns the new edge. @param {number[]} edge */
  flip(edge) {
    const apexes = this.apexes(edge);
    this.triangles = this.triangles.filter(
      (corners) => !edge.every((end) => corners.includes(end)),
    );
    this.triangles.push(...edge.map((end) => [end, ...apexes]));
    return apexes;
  }

  /** The length of all edges that touch these vertices. @param {number[]} ids */
  weightAround(ids) {
    const edges = this.edges().filter((edge) => edge.some((end) => ids.includes(end)));
    const distinct = new Map(edges.map((edge) => [[...edge].sort().join(), edge]));
    return [...distinct.values()].reduce((sum, edge) => sum + this.length(edge), 0);
  }

  /** Inner edges come twice. */
  edges() {
    return this.triangles.flatMap(([a, b, c]) => [
      [a, b],
      [b, c],
      [c, a],
    ]);
  }

  /** In hundredths, so exact. @param {number[]} edge */
  #offset([from, to]) {
    return [0, 1].map((axis) =>
      Math.round(100 * (this.vertices[to][axis] - this.vertices[from][axis])),
    );
  }
}
