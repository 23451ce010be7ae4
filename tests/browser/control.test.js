import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";

import { announced, fedmon, press, read, start, texts, visit, write } from "./support.js";

const TOKEN = "a-token-for-this-test";

async function running(...args) {
  const run = start("run", ...args, "--web", "127.0.0.1:0", "--trace", "trace.jsonl");
  const [url] = await announced(run, /live page at (\S+)\n/);
  const stop = async () => {
    run.kill("SIGINT");
    await once(run, "close");
    return read("trace.jsonl")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  };
  return { url, stop };
}

/** The faulty conveyor, whose fourth box sticks on the second belt. */
function conveyor() {
  fedmon(0, "demo", "conveyor", "--export", ".");
  const overrides = ["--overrides", "--override-token-file", write("token.txt", TOKEN)];
  return running("control.devs", "--map", "faulty.toml", "--spec", "conveyor.tl", "--realtime", "20", ...overrides);
}

async function send(page, action, name, value) {
  await page.getByLabel("Action").selectOption(action);
  await page.getByLabel("Name", { exact: true }).fill(name);
  await page.getByLabel("Value", { exact: true }).fill(value);
  await press(page, "Send");
}

test("a jam raises its alert, and an override and a resume clear it", async (t) => {
  const { url, stop } = await conveyor();
  const page = await visit(t, url, { tolerated: /status of 4(01|22)/ });
  const [alerts, overrides] = [page.locator(".alerts"), page.locator(".overrides")];
  await alerts.getByText("Jam", { exact: true }).waitFor();
  assert.deepEqual((await texts(alerts, "tbody td")).slice(0, 3), ["17.5", "second.counter", "Jam"]);
  assert.match(await page.locator(".pace").textContent(), /^speed 20, late by [\d.]+ ms/);

  await send(page, "force", "motor2", "true");
  await overrides.getByText("Enter the token first.").waitFor();
  await page.getByLabel("Token").fill("not-the-token");
  await press(page, "Send");
  await overrides.getByText("Refused: the token is wrong.").waitFor();
  await page.getByLabel("Token").fill(TOKEN);
  await send(page, "force", "motor3", "true");
  await overrides.getByText("has no output `motor3`").waitFor();

  await send(page, "force", "motor2", "true");
  await overrides.getByText(/Acknowledged at step \d+/).waitFor();
  await overrides.getByText("motor2 is forced").waitFor();
  await send(page, "set", "second.counter.jammed", "false");
  await overrides.getByText("set second.counter.jammed to false").waitFor();
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  await press(page, "Resume motor2");
  await overrides.getByText("motor2 is forced").waitFor({ state: "detached" });
  await alerts.getByText("No boxes left").waitFor();

  const records = await stop();
  await page.getByText("The run has ended").waitFor();
  assert.equal(await overrides.locator("form").isVisible(), false);
  const events = (start) => records.filter(({ event }) => event?.startsWith(start));
  assert.deepEqual(
    events("override.").map(({ event, data }) => [event, data.target]),
    [
      ["override.force", "motor2"],
      ["override.set", "second.counter.jammed"],
      ["override.resume", "motor2"],
    ],
  );
  assert.equal(events("plant.belts.delivered").length, 4);
  assert.equal(events("motor2").at(-1).data.on, false);
});

test("another site cannot send an override, even with the token", async (t) => {
  const { url, stop } = await conveyor();
  const site = createServer((_, response) => response.end("<link rel=icon href=data:,>Another site"));
  await once(site.listen(0, "127.0.0.1"), "listening");
  t.after(() => site.close().closeAllConnections());
  const target = new URL("override", url).href;
  const page = await visit(t, `http://127.0.0.1:${site.address().port}/`, {
    tolerated: /CORS|ERR_|403/,
    reaches: [target],
  });
  const answers = await page.evaluate(
    ([target, token]) => {
      const body = JSON.stringify({ action: "force", target: "motor1", value: "true" });
      const headers = { "content-type": "application/json", "fedmon-override-token": token };
      const post = (mode) =>
        fetch(target, { method: "POST", mode, headers, body }).then(
          ({ type }) => type,
          () => "blocked",
        );
      return Promise.all(["cors", "no-cors"].map(post));
    },
    [target, TOKEN],
  );
  assert.equal(answers[0], "blocked");
  assert.deepEqual(
    (await stop()).filter(({ event }) => event?.startsWith("override")),
    [],
  );
});

test("an alert's text stays text, and without --overrides there is no form", async (t) => {
  const text = "<img src=x onerror=alert(1)>";
  const model = write("alarm.devs", `atomic Alarm { internal after 0.1 { alert "${text}" } }`);
  const { url, stop } = await running(model, "--realtime");
  const page = await visit(t, url);
  await page.locator(".alerts").getByText(text).first().waitFor();
  assert.equal(await page.locator(".overrides").isVisible(), false);
  await stop();
});
