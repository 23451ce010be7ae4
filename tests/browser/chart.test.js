import assert from "node:assert/strict";
import { test } from "node:test";

import { jsonLines, lanes, made, press, texts, write } from "./support.js";

// Three steps at time 20, and an infinite sigma.
const TRACE = `{"time": 0, "phase": "IDLE", "sigma": Infinity}
{"time": 20, "index": 0, "event": "job", "data": {"id": 7}, "set": {"phase": "TAKE", "sigma": 0}}
{"time": 20, "index": 1, "phase": "LOAD"}
{"time": 20, "index": 2, "phase": "BUSY", "sigma": 15}
{"time": 35, "phase": "IDLE", "sigma": Infinity}
{"time": 100}
`;

const chart = (t, ...args) => made(t, 0, ["chart", write("trace.jsonl", TRACE), ...args]);
const ticks = async (page) => (await texts(page, ".time-axis .tick")).map(Number);
const phases = (page) => texts(page, '[data-series="phase"] > text:not(.name)');

async function tickX(page, text) {
  const box = await page.locator(".time-axis").getByText(text, { exact: true }).boundingBox();
  return box.x + box.width / 2;
}

const plotY = async (page) => (await page.locator(".plot").boundingBox()).y + 30;

test("the superdense switch spreads and gathers the steps at one time", async (t) => {
  const page = await chart(t);
  assert.deepEqual(await texts(page, ".superdense-axis .tick"), ["20[0]", "[1]", "[2]"]);
  assert.deepEqual(await phases(page), ["IDLE", "TAKE", "LOAD", "BUSY", "IDLE"]);
  await page.getByLabel("Superdense time").uncheck();
  assert.equal(await page.locator(".superdense-axis").count(), 0);
  assert.deepEqual(await phases(page), ["IDLE", "BUSY", "IDLE"]);
});

test("--no-superdense sets how the switch starts", async (t) => {
  const page = await chart(t, "--no-superdense");
  assert.equal(await page.getByLabel("Superdense time").isChecked(), false);
  assert.equal(await page.locator(".superdense-axis").count(), 0);
});

test("an infinite value lies in a band", async (t) => {
  const sigma = (await chart(t)).locator('[data-series="sigma"]');
  assert.ok((await texts(sigma, "text")).includes("+∞"));
  assert.equal((await sigma.locator(".endless").getAttribute("d")).match(/M/g).length, 2);
});

test("buttons zoom, pan and reset", async (t) => {
  const page = await chart(t);
  const whole = await ticks(page);
  assert.deepEqual([whole[0], whole.at(-1)], [0, 100]);
  await press(page, "Zoom in");
  const zoomed = await ticks(page);
  assert.ok(zoomed[0] > 0 && zoomed.at(-1) < 100, String(zoomed));
  await press(page, "Pan right");
  assert.ok((await ticks(page))[0] > zoomed[0]);
  await press(page, "Reset");
  assert.deepEqual(await ticks(page), whole);
  await press(page, "Zoom in");
  await press(page, "Zoom out");
  await press(page, "Zoom out");
  assert.deepEqual(await ticks(page), whole);
});

test("dragging zooms to what was selected", async (t) => {
  const page = await chart(t);
  const y = await plotY(page);
  await page.mouse.move(await tickX(page, "40"), y);
  await page.mouse.down();
  await page.mouse.move(await tickX(page, "60"), y);
  await page.mouse.up();
  const zoomed = await ticks(page);
  assert.ok(Math.abs(zoomed[0] - 40) <= 2 && Math.abs(zoomed.at(-1) - 60) <= 2, String(zoomed));
});

test("the wheel with Ctrl zooms around the pointer", async (t) => {
  const page = await chart(t);
  const x = await tickX(page, "80");
  await page.mouse.move(x, await plotY(page));
  await page.keyboard.down("Control");
  await page.mouse.wheel(0, -200);
  await page.locator(".time-axis").getByText("0", { exact: true }).waitFor({ state: "detached" });
  assert.ok(Math.abs((await tickX(page, "80")) - x) < 3);
});

test("the pointer and the keyboard read values", async (t) => {
  const page = await chart(t);
  const read = async () => [await page.locator(".readout b").textContent(), ...(await texts(page, ".readout td"))];
  await page.mouse.move(await tickX(page, "20"), await plotY(page));
  assert.deepEqual((await read()).sort(), ["0", "7", "TAKE", "id: 7", "time 20[0]"]);
  await page.mouse.move(0, 0);
  assert.ok(await page.locator(".readout").isHidden());
  await page.locator(".plot").press("ArrowRight");
  assert.deepEqual(await read(), ["time 0[0]", "IDLE", "∞", "–", "–"]);
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowRight");
  assert.deepEqual(await read(), ["time 20[1]", "LOAD", "0", "–", "–"]);
});

test("a dozen series are shown, and others can be chosen", async (t) => {
  const names = Array.from({ length: 15 }, (_, number) => `v${number + 10}`);
  const set = Object.fromEntries(names.map((name) => [name, 1]));
  const page = await made(t, 0, ["chart", write("many.jsonl", jsonLines([{ time: 0, set }]))]);
  assert.deepEqual(await lanes(page), names.slice(0, 12));
  await page.getByText("Series: 12 of 15").click();
  await page.getByLabel("v10").uncheck();
  await page.getByLabel("v24").check();
  assert.deepEqual(await lanes(page), [...names.slice(1, 12), "v24"]);
  await press(page, "None");
  await page.getByLabel("Filter series").fill("v2");
  await press(page, "All");
  assert.deepEqual(await lanes(page), names.slice(10));
});

test("a long run is drawn by columns and keeps its spike", async (t) => {
  const records = Array.from({ length: 200_000 }, (_, time) => ({ time, x: time === 77_777 ? 500 : time % 7 }));
  const page = await made(t, 0, ["chart", write("long.jsonl", jsonLines(records))]);
  const line = page.locator('[data-series="x"] .line');
  assert.ok((await texts(page, '[data-series="x"] text')).includes("500"));
  assert.ok((await line.boundingBox()).height > 40);
  assert.ok((await line.getAttribute("d")).match(/H/g).length <= 1280);
  assert.match(await page.locator(".chart .note").textContent(), /thinned/);
});
