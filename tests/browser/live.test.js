import assert from "node:assert/strict";
import { test } from "node:test";

import { IN_TIME, announced, jsonLines, lanes, press, start, texts, visit, write } from "./support.js";

/** An observer of one federate, its page, and a way to send records as that federate. */
async function observed(t, options) {
  const spec = write("spec.tl", `assert calm: never (Radar.threat(id: 99) or level > 9)\n${IN_TIME}`);
  const observer = start("observe", spec, "--expect", "Radar", "--listen", "127.0.0.1:0", "--web", "127.0.0.1:0");
  const [address, url] = await announced(observer, /listening on (\S+)\n/, /live page at (\S+)\n/);
  const page = await visit(t, url, options);
  await page.getByText("● Live").waitFor();
  const sender = start("send", "-", "--to", address, "--as", "Radar");
  async function send(...records) {
    sender.stdin.write(jsonLines(records));
    await page.locator(".clock", { hasText: new RegExp(`^time ${records.at(-1).time}$`) }).waitFor();
  }
  return { observer, sender, page, send };
}

const THREAT = { time: 12, federate: "Radar", event: "threat", data: { id: 7 } };
const level = (time) => ({ time, level: time % 3 });

test("a violation appears while the run goes on, and then the run ends", async (t) => {
  const { page, send, sender } = await observed(t);
  await send(THREAT);
  assert.match(await page.locator("h1").textContent(), /Nothing violated so far/);
  assert.deepEqual((await texts(page, ".federates tbody tr > *")).slice(0, 1), ["Radar"]);

  await send({ time: 80 });
  await page.getByText("1 of 2 assertions violated").waitFor();
  assert.match(await page.locator(".why").first().textContent(), /i = 7, at time 12: .* missed its deadline, 72/);
  assert.equal(await page.locator(".connection").textContent(), "● Live");

  sender.stdin.end();
  await page.getByText("The run has ended").waitFor();
  assert.match(await page.locator(".federates .standing").textContent(), /left/);
});

test("updates keep the open sections, the focus, the series and the zoom", async (t) => {
  const { page, send } = await observed(t);
  const recent = page.locator(".recent");
  await send(level(0), level(10), THREAT, level(20), level(40));
  await recent.getByText("Series:").click();
  await recent.getByLabel("Radar.threat.id").uncheck();
  await page.keyboard.press("Escape");
  await press(recent, "Zoom in");
  const zoomed = await texts(recent, ".time-axis .tick");
  const summary = page.locator(".card > summary", { hasText: "calm" });
  await summary.press("Enter");

  // This violates `calm` alone, whose card therefore moves to the top.
  await send({ ...THREAT, time: 50, data: { id: 99 } }, level(60));
  await page.getByText("1 of 2 assertions violated").waitFor();
  assert.deepEqual(await texts(page, ".card[open]:first-child > summary .name"), ["calm"]);
  assert.ok(await summary.evaluate((node) => node === document.activeElement));
  assert.deepEqual(await texts(recent, ".time-axis .tick"), zoomed);

  await press(recent, "Reset");
  assert.equal((await texts(recent, ".time-axis .tick")).at(-1), "60");
  assert.deepEqual(await lanes(recent), ["level", "Radar.threat"]);
});

test("a lost connection is shown", async (t) => {
  const { page, observer } = await observed(t, { tolerated: /net::ERR_/ });
  observer.kill("SIGKILL");
  await page.locator(".connection.violated").waitFor();
  assert.match(await page.locator(".connection").textContent(), /Connection lost/);
});
