// The page of `mintin view`, in a real browser. `tools/check-viewer.sh` runs this.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { mintin, read, Reference, solve, write } from "./meshes.js";
import { launch, withSession } from "./session.js";

/** @import { Session } from "./session.js" */

const CHUNK_VERTICES = 16384;
const WHITE = [255, 255, 255];
const FLIPPED = [4, 120, 87];

const browser = await launch();
after(() => browser.close());

// Enough ground for an overview, with a pond and a ditch.
mintin("generate", "county", "-n", "150000", "-o", "ground.laz");
write(
  "pond.wkt",
  "POLYGON ((500060 5000060, 500075 5000056, 500082 5000068, 500066 5000076, 500060 5000060))",
);
write("ditch.wkt", "LINESTRING (500040 5000040, 500056 5000058, 500052 5000090)");
const IMPOSING = ["--lakes", "pond.wkt", "--breaklines", "ditch.wkt", "--densify", "1"];
mintin(
  "solve",
  "ground.laz",
  "-o",
  "site.mwt",
  "--max-gap",
  "8",
  "--crs",
  "EPSG:2154",
  ...IMPOSING,
);

/** @param {number} actual @param {number} expected @param {number} tolerance */
function assertNear(actual, expected, tolerance) {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);
}

/**
 * The page shows six digits.
 * @param {Session} session
 * @param {string} id
 * @param {number} expected
 */
async function assertShows(session, id, expected) {
  assertNear(await session.number(id), expected, 5e-6 * Math.abs(expected) + 1e-12);
}

/** @param {Session} session @param {Reference} mesh @param {number[]} edge */
async function pick(session, mesh, edge) {
  await session.click(mesh.middle(edge));
  const ends = (await session.text("edge-ends")).match(/\d+/g)?.map(Number);
  assert.deepEqual(ends?.sort(), [...edge].sort());
  await assertShows(session, "edge-length", mesh.length(edge));
}

test("the wheel zooms to an edge between chunks, and flips add up and are undone", async () => {
  const [mesh, bytes] = [new Reference("site.mwt"), read("site.mwt")];
  /** @type {(edge: number[]) => number[][]} */
  const sidesAround = (edge) => edge.flatMap((end) => mesh.apexes(edge).map((apex) => [end, apex]));
  const imposedEnds = new Set(mesh.lines.flat());
  const isPlain = (/** @type {number[]} */ edge) =>
    mesh.length(edge) > 0.25 && !edge.some((end) => imposedEnds.has(end));
  const first = mesh.edges().find((edge) => {
    const [from, to] = edge.map((end) => Math.floor(end / CHUNK_VERTICES));
    return from !== to && isPlain(edge) && mesh.canFlip(edge) && sidesAround(edge).every(isPlain);
  });
  assert.ok(first && imposedEnds.size > 0);

  await withSession(browser, "site.mwt", {}, async (session) => {
    const { page } = session;
    await session.screenshot("whole");
    const whole = await session.view();
    assert.equal(await session.number("vertices"), mesh.vertices.length);
    assert.notDeepEqual(await session.colourAt(mesh.middle(first)), WHITE);

    const start = await session.onScreen(mesh.middle(first));
    await page.mouse.move(...start);
    await page.mouse.down();
    await page.mouse.move(640, 400, { steps: 3 });
    await page.mouse.up();
    await session.settle();
    while ((await session.view()).pixel > 0.005) {
      await page.mouse.move(...(await session.onScreen(mesh.middle(first))));
      await page.mouse.wheel(0, -100);
      await page.evaluate(() => new Promise(requestAnimationFrame));
      await session.settle();
    }
    const [x, y] = await session.onScreen(mesh.middle(first));
    assertNear(Math.hypot(x - 640, y - 400), 0, 100);
    const bar = (await page.locator("#scale-bar").boundingBox()) ?? assert.fail();
    assertNear(
      await session.number("scale-label"),
      bar.width * (await session.view()).pixel,
      0.001,
    );

    const inside = mesh.middle([...first, mesh.apexes(first)[0]]);
    await session.click(inside);
    for (const [axis, id] of ["cursor-x", "cursor-y", "cursor-z"].entries()) {
      assertNear(await session.number(id), inside[axis], 0.01);
    }

    // Flips an edge, a side of its quadrilateral, and an edge that a flip has made.
    const around = [...first, ...mesh.apexes(first)];
    const [weight, totals] = [mesh.weightAround(around), /** @type {number[]} */ ([])];
    /** @param {number[]} edge */
    const flip = async (edge) => {
      await pick(session, mesh, edge);
      const made = mesh.flip(edge);
      await assertShows(session, "change", mesh.length(made) - mesh.length(edge));
      await session.press("Flip this edge");
      totals.push((totals.at(-1) ?? 0) + mesh.length(made) - mesh.length(edge));
      await assertShows(session, "total", totals[totals.length - 1]);
      return made;
    };
    const sides = sidesAround(first);
    const made = await flip(first);
    await assertShows(session, "total", mesh.weightAround(around) - weight);
    assert.ok(totals[0] > 0);
    assert.deepEqual(await session.colourAt(mesh.middle(made)), FLIPPED);
    const second = await flip(sides.find((side) => mesh.canFlip(side)) ?? assert.fail());
    await session.screenshot("flips");
    await flip(mesh.canFlip(made) ? made : second);
    assert.equal(await session.text("flip-count"), "3 flips");

    await session.press("Undo");
    await assertShows(session, "total", totals[1]);
    await page.keyboard.press("u");
    await assertShows(session, "total", totals[0]);
    await session.click(mesh.middle(made));
    await page.keyboard.press("f");
    assert.equal(await session.text("total"), "0 m");
    await session.press("Reset");
    assert.ok(!(await page.isVisible("#flips")));
    assert.notDeepEqual(await session.colourAt(mesh.middle(made)), FLIPPED);

    const close = await session.view();
    await page.reload();
    await session.settle();
    assert.deepEqual(await session.view(), close);
    await session.press("Whole survey");
    assert.deepEqual(await session.view(), whole);
  });
  assert.ok(read("site.mwt").equals(bytes));
});

test("imposed edges have the legend's colours, and cannot be flipped", async () => {
  const mesh = new Reference("site.mwt");
  /** @param {number} x @param {number} y */
  const edgeAt = (x, y) => {
    const isThere = (/** @type {number} */ end) =>
      mesh.vertices[end][0] === x && mesh.vertices[end][1] === y;
    return mesh.lines.find((edge) => edge.some(isThere)) ?? assert.fail();
  };
  await withSession(browser, "site.mwt", { deviceScaleFactor: 2 }, async (session) => {
    await session.goTo([500058, 5000059], 0.015);
    for (const [kind, edge] of Object.entries({
      shore: edgeAt(500060, 5000060),
      breakline: edgeAt(500056, 5000058),
    })) {
      const key = await session.page.locator(`#${kind}-key`).evaluate((key) => key.style.color);
      const drawn = await session.colourAt(mesh.middle(edge));
      key.match(/\d+/g)?.forEach((channel, index) => assertNear(drawn[index], Number(channel), 20));
      await pick(session, mesh, edge);
      assert.match(await session.text("edge-remark"), new RegExp(`imposed, as part of a ${kind}`));
      assert.ok(!(await session.page.isVisible("#flip")));
    }
    await session.screenshot("imposed");
  });
});

test("ties, borders and concave corners are told apart, by touch in a narrow window", async () => {
  // The first two are on the hull, and the last four form a rectangle.
  const points = [
    [0.1, 0.2],
    [0.4, 0.5],
    [0.7, 0.8],
    [0.5, 0.4],
    [0.3, 0.1],
    [1.1, 0.2],
    [1.3, 0.2],
    [1.3, 0.3],
    [1.1, 0.3],
  ];
  solve("flat.mwt", points, "--crs", "EPSG:4326");
  const mesh = new Reference("flat.mwt");
  const id = points.map(([x, y]) => mesh.vertices.findIndex((at) => at[0] === x && at[1] === y));
  const options = { viewport: { width: 400, height: 760 }, hasTouch: true };
  await withSession(browser, "flat.mwt", options, async (session) => {
    assert.match(await session.text("scale-label"), /°$/);
    const diagonal = [
      [id[5], id[7]],
      [id[6], id[8]],
    ].find((edge) => mesh.apexes(edge).length === 2);
    /** @type {[number[], RegExp][]} */
    const cases = [
      [[id[0], id[1]], /on the border/],
      [diagonal ?? [], /exact tie/],
    ];
    const concave = mesh
      .edges()
      .find((edge) => mesh.apexes(edge).length === 2 && !mesh.canFlip(edge));
    cases.unshift([concave ?? [], /strictly convex/]);
    for (const [edge, remark] of cases) {
      await session.page.touchscreen.tap(...(await session.onScreen(mesh.middle(edge))));
      await session.settle();
      assert.match(await session.text("edge-remark"), remark);
    }
    assert.equal(await session.text("change"), "0°");
    await session.screenshot("narrow");

    const before = await session.view();
    const input = await session.page.context().newCDPSession(session.page);
    for (const [type, spread] of /** @type {const} */ ([
      ["touchStart", 40],
      ["touchMove", 60],
      ["touchMove", 80],
    ])) {
      const touchPoints = [-1, 1].map((side) => ({ x: 200 + side * spread, y: 250 }));
      await input.send("Input.dispatchTouchEvent", { type, touchPoints });
    }
    await input.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
    await session.settle();
    assertNear(before.pixel / (await session.view()).pixel, 2, 0.01);
  });
});

test("the list jumps to an unproven region, and scrolls through 50,000", async () => {
  mintin("generate", "lake", "-n", "6000", "--shore", "600", "-o", "lake.xy");
  mintin("solve", "lake.xy", "-o", "lake.mwt", "--effort", "low");
  const regions = JSON.parse(mintin("info", "lake.mwt", "--json").toString()).unproven_regions;
  assert.equal(regions.length, 1);
  const [left, bottom, right, top] = regions[0].bounds;
  await withSession(browser, "lake.mwt", {}, async (session) => {
    const { page } = session;
    await session.goTo([left, top], (top - bottom) / 5000);
    await session.press("#1 ");
    const [[west, north], [east, south]] = [
      await session.onScreen([left, top]),
      await session.onScreen([right, bottom]),
    ];
    assert.ok(west > 292 && east < 1280 && north > 0 && south < 800 && south - north > 600);
    await session.screenshot("region");

    const side = (right - left) / 250;
    const many = Array.from({ length: 50_000 }, (_, index) => {
      const [x, y] = [left + (index % 250) * side, bottom + Math.floor(index / 250) * side];
      return { ...regions[0], bounds: [x, y, x + side, y + side], gap: 50_000 - index };
    });
    await page.route("**/regions", (route) => route.fulfill({ json: many }));
    await page.reload();
    await page.locator("#region-rows button").first().hover();
    await page.mouse.wheel(0, 2e6);
    await session.press("#50000 · all the rest");
    assertNear((await session.view()).y, bottom + 199.5 * side, side / 100);
    assert.ok((await page.locator("#region-rows button").count()) < 20);
  });
});

test("drafts are replaced as the overview is built", async () => {
  await withSession(browser, "site.mwt", {}, async (session) => {
    const { page } = session;
    // The real overview is built too soon, so a slow one is played. The routes stay to the end,
    // since removing one fails the requests that it has in hand.
    let isBuilding = true;
    const json = { built: 0, planned: 4, failure: null, damagedChunks: 0, damage: null };
    await page.route("**/status", (route) =>
      isBuilding ? route.fulfill({ json }) : route.continue(),
    );
    await page.route("**/tile/**", async (route) => {
      if (!isBuilding) return route.continue();
      await route.fulfill({ response: await route.fetch(), headers: { "Mintin-Draft": "true" } });
    });
    await page.reload();
    await page.getByText("Sharpening the overview: 0%").waitFor();
    await page.waitForResponse("**/status");
    assert.equal(await page.getAttribute("#map", "aria-busy"), "true");
    isBuilding = false;
    await page.waitForSelector("#progress", { state: "hidden" });
    await session.settle();
    await session.goTo([500060, 5000060], 1.5);
    assert.notDeepEqual(await session.colourAt([500030, 5000030]), WHITE);
  });
});

test("markup in the file's name and system stays text", async () => {
  const [name, system] = ["<img src=x onerror=alert(1)>&amp;.mwt", "<script>alert(2)</script><b>"];
  write("site.prj", `PROJCS["${system}",UNIT["metre",1]]`);
  solve(
    "plain.mwt",
    [
      [0, 0, 1],
      [4, -1, 2],
      [8, 0, 3],
      [4, 1, 4],
    ],
    "--crs",
    "site.prj",
  );
  const bytes = read("plain.mwt");
  // A damaged chunk brings the name into the notice too.
  bytes[20] ^= 1;
  write(name, bytes);
  await withSession(browser, name, {}, async (session) => {
    await session.page.waitForSelector("#notice");
    assert.equal(await session.text("name"), name);
    assert.ok((await session.page.title()).includes(name));
    assert.ok((await session.text("system")).includes(system));
    assert.ok((await session.text("notice")).includes(`${name}: chunk 0`));
    assert.equal(await session.page.locator("body :is(img, script, b)").count(), 0);
    await session.screenshot("damaged");
  });
});

test("a cut mesh says so, and the page tells when the server has gone", async () => {
  mintin("export", "site.mwt", "-o", "cut.mwt", "--bounds", "500040,5000040,500070,5000070");
  await withSession(browser, "cut.mwt", {}, async (session) => {
    assert.match(await session.text("remarks"), /is cut/);
    const before = await session.view();
    await session.page.keyboard.press("ArrowRight");
    await session.settle();
    assertNear((await session.view()).x, before.x + 100 * before.pixel, before.pixel);
    await session.screenshot("cut");
    assert.equal(session.faults.join(), "");

    session.stopServer();
    await session.page.getByText("The viewer does not answer").waitFor();
    await session.page.close();
    session.faults = session.faults.filter((fault) => !fault.includes("net::ERR_CONNECTION"));
  });
});
