// Runs `mintin view` with a browser on it, and uses the page as a person would.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { basename } from "node:path";
import { chromium } from "playwright-core";
import { FOLDER, MINTIN } from "./meshes.js";

/** @import { Browser, BrowserContextOptions, Page } from "playwright-core" */

/** Longer than the page waits before it writes the view into the fragment. */
const SAVE_MILLISECONDS = 300;

export function launch() {
  return chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"]).toString().trim(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
}

/**
 * Opens a mesh for `use`. Fails if the page logs an error or asks for anything but the viewer's own.
 * @param {Browser} browser
 * @param {string} mesh
 * @param {BrowserContextOptions} options
 * @param {(session: Session) => Promise<void>} use
 */
export async function withSession(browser, mesh, options, use) {
  const server = spawn(MINTIN, ["view", mesh], { cwd: FOLDER });
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  try {
    const [line] = await Promise.race([once(server.stdout, "data"), once(server, "exit")]);
    const url = String(line).trim();
    assert.match(url, /^http:/);
    const page = await context.newPage();
    page.setDefaultTimeout(60_000);
    const session = new Session(page, () => server.kill("SIGINT"));
    page.on("pageerror", (error) => session.faults.push(String(error)));
    page.on("console", (message) => {
      // Only the tests read pixels back.
      if (!message.text().includes("willReadFrequently")) session.faults.push(message.text());
    });
    page.on(
      "request",
      (request) => request.url().startsWith(url) || session.faults.push(request.url()),
    );
    if (process.env.FRESH_PAGE) {
      await page.route(/(\/|\.js|\.css)$/, async (route) => {
        const address = route.request().url();
        const path = `page/${address === url ? "index.html" : basename(address)}`;
        await route.fulfill({ path });
      });
    }
    await page.goto(url);
    await session.settle();
    await use(session);
    assert.deepEqual(session.faults, []);
  } finally {
    await context.close();
    server.kill();
  }
}

export class Session {
  /** @type {string[]} */
  faults = [];

  /** @param {Page} page @param {() => void} stopServer */
  constructor(page, stopServer) {
    this.page = page;
    this.stopServer = stopServer;
  }

  /** Waits until the map has come to rest and is complete. */
  async settle() {
    await this.page.waitForSelector("#map[aria-busy=false]");
    await this.page.evaluate(
      (time) => new Promise((done) => setTimeout(done, time)),
      SAVE_MILLISECONDS,
    );
    await this.page.waitForSelector("#map[aria-busy=false]");
  }

  /** The view, from the fragment. */
  async view() {
    const fields = new URLSearchParams(await this.page.evaluate(() => location.hash.slice(1)));
    const [x, y, pixel] = ["x", "y", "pixel"].map((name) => Number(fields.get(name) ?? NaN));
    return { x, y, pixel };
  }

  /** Goes to a view by way of the fragment. @param {number[]} ground @param {number} pixel */
  async goTo([x, y], pixel) {
    await this.page.evaluate((hash) => {
      location.hash = hash;
      return new Promise((done) => addEventListener("hashchange", () => done(0), { once: true }));
    }, `x=${x}&y=${y}&pixel=${pixel}`);
    await this.settle();
  }

  /** @param {number[]} ground @returns {Promise<[number, number]>} */
  async onScreen([groundX, groundY]) {
    const { x, y, pixel } = await this.view();
    const { width, height } = this.page.viewportSize() ?? assert.fail();
    return [width / 2 + (groundX - x) / pixel, height / 2 - (groundY - y) / pixel];
  }

  /** @param {number[]} ground */
  async click(ground) {
    await this.page.mouse.click(...(await this.onScreen(ground)));
    await this.settle();
  }

  /** @param {string} name */
  async press(name) {
    await this.page.getByRole("button", { name }).click();
    await this.settle();
  }

  /** @param {string} id */
  text(id) {
    return this.page.innerText(`#${id}`);
  }

  /** The first number in an element. @param {string} id */
  async number(id) {
    const text = (await this.text(id)).replaceAll("\u202f", "").replaceAll("−", "-");
    return Number(/[-+]?[\d.]+(e[-+]\d+)?/.exec(text)?.[0]);
  }

  /** The red, green and blue of the map at a place. @param {number[]} ground */
  async colourAt(ground) {
    return this.page.evaluate(
      ([x, y]) => {
        const context = document.querySelector("canvas")?.getContext("2d");
        const pixel = context?.getImageData(x * devicePixelRatio, y * devicePixelRatio, 1, 1);
        return [...(pixel?.data ?? [])].slice(0, 3);
      },
      await this.onScreen(ground),
    );
  }

  /** @param {string} name */
  async screenshot(name) {
    await this.page.screenshot({ path: `screenshots/${name}.png` });
  }
}
