import assert from "node:assert/strict";
import { test } from "node:test";

import { IN_TIME, fedmon, jsonLines, lanes, made, press, texts, write } from "./support.js";

const threat = (time, id) => ({ time, federate: "Radar", event: "threat", data: { id } });
const action = (time, id) => ({ time, federate: "Battery", event: "action", data: { id } });
const RECORDS = [threat(5, 6), threat(12, 7), action(20, 6), threat(30, 8), { time: 72.5 }, { time: 95 }];
const SPEC = `assert calm: never Radar.threat(id: 99)\n${IN_TIME}`;

const check = (t, { spec = SPEC, trace = jsonLines(RECORDS), status = 1, ...options } = {}) =>
  made(t, status, ["check", write("spec.tl", spec), write("trace.jsonl", trace)], options);

test("it opens with what failed, when, for which object and why", async (t) => {
  const page = await check(t);
  assert.match(await page.locator("h1").textContent(), /1 of 2 assertions violated/);
  assert.deepEqual(await texts(page, ".card > summary .name"), ["in_time", "calm"]);
  assert.deepEqual(await texts(page, ".card > summary .badge"), ["✕violated", "✓holds"]);
  assert.equal(
    await page.locator(".why").first().textContent(),
    "For i = 7, at time 12: eventually[0, 60] Battery.action(id: i) missed its deadline, 72.",
  );
  assert.match(await page.locator(".origin").textContent(), /check spec\.tl trace\.jsonl.*sha256 [0-9a-f]{64}/);
});

test("a violation has its chart, its messages and its path through the automaton", async (t) => {
  const page = await check(t);
  assert.deepEqual(await texts(page, ".plot .flag"), ["▸ trigger 12", "◆ deadline 72", "× detected 72.5"]);
  assert.deepEqual(await lanes(page.locator(".plot")).then((names) => names.slice(0, 2).sort()), [
    "Battery.action",
    "Radar.threat",
  ]);
  assert.equal(
    await page.locator(".lane.failed").getAttribute("data-series"),
    "eventually[0, 60] Battery.action(id: i)",
  );
  assert.deepEqual(await texts(page, ".sequence .taken text"), ["threat(id: 7)"]);
  assert.ok((await page.locator(".automaton .taken").count()) > 0);
  assert.equal(await page.locator(".automaton .stuck").count(), 1);

  await press(page, "Show");
  assert.deepEqual(await texts(page, ".plot .flag"), ["▸ trigger 30", "◆ deadline 90", "× detected 95"]);
});

test("a long subformula refers to its parts by number", async (t) => {
  const [low, high] = ["Radar.antenna.elevation > 1", "Radar.antenna.elevation > 10"];
  const spec = `assert raised: always (${low} -> next (${high} or Radar.idle == true))\n`;
  const trace = jsonLines([2, 3].map((time) => ({ time, "Radar.antenna.elevation": time, "Radar.idle": false })));
  const page = await check(t, { spec, trace });
  const names = await page.locator(".lane > .name").evaluateAll((all) => all.map((name) => name.firstChild.data));
  assert.deepEqual(names.slice(2, 7), ["#1: #2 -> #3", `#2: ${low}`, "#3: next (#4)", "#4: #5 or #6", `#5: ${high}`]);
});

test("an open obligation shows a deadline that the run did not reach", async (t) => {
  const page = await check(t, { trace: jsonLines(RECORDS.slice(0, 3)), status: 3 });
  assert.match(await page.locator("h1").textContent(), /undecided/);
  assert.match(await page.locator(".why").first().textContent(), /^For i = 7, since time 12: waiting .* due by 72\.$/);
  assert.deepEqual(await texts(page, ".plot .flag"), ["▸ trigger 12", "◆ deadline 72"]);
});

test("only the first failure is drawn until another is asked for", async (t) => {
  const spec = Array.from({ length: 30 }, (_, number) => `assert a${number}: never Radar.threat\n`).join("");
  const page = await check(t, { spec });
  assert.equal(await page.locator(".evidence").count(), 1);
  await press(page.locator(".digest"), "a3");
  assert.deepEqual(await texts(page, ".card:has(.plot) > summary .name"), ["a0", "a3"]);
  await page.getByLabel("Filter assertions").fill("a29");
  assert.deepEqual(await texts(page, ".card:visible > summary .name"), ["a29"]);
});

test("it says what it left out, and that a run is incomplete", async (t) => {
  const records = Array.from({ length: 300 }, (_, time) => ({ time, x: time % 2 }));
  const page = await check(t, { spec: "assert low: always x < 1\n", trace: `${jsonLines(records)}{oops\n`, status: 2 });
  assert.match(await page.locator(".cases h4").first().textContent(), /the first 100 of \d{3}/);
  assert.match(await page.locator(".omitted").textContent(), /not listed/);
  assert.match(await page.getByRole("group", { name: "Incomplete" }).textContent(), /trace\.jsonl/);
});

test("numbers keep all their digits", async (t) => {
  const trace = `{"time": 1700000000.123456789, "federate": "Radar", "event": "threat", "data": {"id": 9007199254740993}}
{"time": 1700000100}\n`;
  const page = await check(t, { trace });
  assert.match(
    await page.locator(".why").first().textContent(),
    /i = 9007199254740993, at time 1700000000\.123456789:/,
  );
  assert.equal((await texts(page, ".plot .flag"))[1], "◆ deadline 1700000060.123456789");
});

test("hostile text stays text", async (t) => {
  const hostile = `</script><img src=x onerror=alert(1)>"'&lt;<!--{{data}}`;
  const spec = IN_TIME.replace('"Threats are answered"', JSON.stringify(hostile));
  const trace = jsonLines([{ ...threat(1, hostile), set: { "<script>": hostile } }, { time: 99 }]);
  const report = await check(t, { spec, trace });
  assert.ok((await report.locator(".title").textContent()).endsWith(hostile));
  assert.ok((await report.locator(".why").textContent()).includes(`i = ${hostile},`));
  const chart = await made(t, 0, ["chart", write("<img src=x>.jsonl", trace)]);
  assert.ok((await chart.locator("h1").textContent()).includes("<img src=x>"));
  assert.ok((await texts(chart, '[data-series="Radar.<script>"] text')).includes(hostile));
  for (const page of [report, chart]) {
    assert.equal(await page.locator("img").count(), 0);
    assert.equal(await page.locator("script").count(), 2);
  }
});

test("the theme follows the system until it is switched", async (t) => {
  const page = await check(t, { colorScheme: "dark" });
  const brightness = () =>
    page.evaluate(() => Number(getComputedStyle(document.documentElement).backgroundColor.match(/\d+/)));
  assert.ok((await brightness()) < 60);
  await press(page, "Light theme");
  assert.ok((await brightness()) > 200);
});

test("it fits a phone", async (t) => {
  const page = await check(t, { viewport: { width: 360, height: 700 } });
  assert.ok(await page.locator(".plot").isVisible());
  assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= 360);
});

test("without scripts it shows the summary", async (t) => {
  const page = await check(t, { javaScriptEnabled: false });
  assert.match(await page.locator("pre").textContent(), /in_time[^]*missed its deadline, 72/);
});

test("a counterexample's cycle is marked", async (t) => {
  const model = `atomic Lamp {
  var state: {NEW, ON, OFF, BROKEN} = NEW
  internal when state == NEW after 1 { state = ON }
  internal when state == ON after 1 { state = OFF }
  internal when state == OFF after 1 { state = ON }
}
coupled Room {
  lamp: Lamp
}
`;
  const spec = 'assert breaks: eventually lamp.state == "BROKEN"\n';
  const page = await made(t, 1, ["explore", write("lamp.devs", model), write("lamp.tl", spec)]);
  const card = page.locator(".card[open]");
  assert.match(await card.locator(".why").textContent(), /cycle of \d+ steps/);
  const cycle = await card.locator(".steps .cycle").textContent();
  assert.match(cycle, /repeat for ever/);
  assert.ok(cycle.includes("lamp.state = ON") && cycle.includes("lamp.state = OFF") && !cycle.includes("NEW"), cycle);
  assert.match(await card.locator(".plot .flag.cycle").textContent(), /repeats for ever/);
});

test("every part of the faulty example's reports can be drawn", async (t) => {
  fedmon(0, "demo", "--export", "tmd");
  for (const args of [
    ["run", "tmd/faulty.devs", "--spec", "tmd/timed.tl", "--until", "1000"],
    ["explore", "tmd/faulty.devs", "tmd/tmd.tl"],
  ]) {
    const page = await made(t, 1, args);
    assert.ok((await page.locator(".card[open] .sequence .arrow").count()) > 0);
    await page.locator(".card").evaluateAll((cards) => cards.forEach((card) => (card.open = true)));
    await page.locator(".card:not(:has(.evidence))").first().waitFor({ state: "detached" });
    assert.doesNotMatch(await page.locator("main").innerHTML(), /NaN|undefined|\[object/);
  }
});

test("an untested or vacuous assertion is no plain pass", async (t) => {
  const spec = "assert typo: never Radar.thraet\nassert idle: always (Radar.threat(id: 99) -> Battery.action)\n";
  const page = await check(t, { spec, status: 0 });
  assert.match(await page.locator("h1").textContent(), /2 of 2 assertions untested or vacuous/);
  assert.deepEqual(await texts(page, ".card > summary .badge"), ["! untested", "! vacuous"]);
  assert.deepEqual(await texts(page, ".headline .badge"), ["! 1 untested", "! 1 vacuous"]);
  assert.match(await page.locator(".why").first().textContent(), /never showed Radar\.thraet/);
});

test("consecutive violations are one row, and a definition opens", async (t) => {
  const trace = jsonLines(Array.from({ length: 400 }, (_, time) => ({ time, temp: time < 50 ? 20 : 95 })));
  const page = await check(t, { spec: "def hot = temp > 90\nassert cool: never hot\n", trace });
  assert.equal(await page.locator(".cases h4").first().textContent(), "Violations: 350, in 1 stretch");
  assert.match(await page.locator(".cases tbody tr").textContent(), /50 step 50399 350 steps in a row/);
  assert.equal(await page.locator(".notice.omitted").isVisible(), false);
  assert.equal(await page.locator(".definition > code").isVisible(), false);
  await page.locator(".definition > summary").click();
  assert.equal(await page.locator(".definition > code:visible").textContent(), "temp > 90");
});

test("alerts and lateness are not what the page left out", async (t) => {
  const model = 'atomic M { var done: bool; internal when not done after 0.01 { done = true; alert "Hot" } }';
  const page = await made(t, 0, ["run", write("m.devs", model), "--realtime", "--until", "0.02"]);
  assert.deepEqual(await texts(page, ".notice:visible h2"), ["Alerts", "Notes"]);
  const [alert, note] = await texts(page, ".notice:visible li");
  assert.equal(alert, "At time 0.01, from M: Hot");
  assert.match(note, /^Lateness/);
});

test("a plan view shows where the entities of a violation were", async (t) => {
  const spec = `entity Plane = pos by id
assert apart: forall a, b in Plane: always (a != b -> hypot(a.x - b.x, a.y - b.y) >= 5000)\n`;
  const pos = (time, id, x, y) => ({ time, index: 0, event: "pos", data: { id, x, y } });
  // Heron flies east and Ibis north. At time 8 they are 2.8 km apart, with Heron to the north-west.
  const trace = [0, 2, 4, 6, 8].flatMap((time) => [
    pos(time, "Heron", 1000 * time - 10000, 0),
    pos(time, "Ibis", 0, 1000 * time - 10000),
    pos(time, "Kite", 9000, 9000 - 100 * time),
  ]);
  const page = await check(t, { spec, trace: jsonLines(trace) });
  assert.equal(await page.locator(".plan h4").textContent(), "From above, at time 8");
  assert.deepEqual((await texts(page, ".track.bound text")).sort(), ["Heron", "Ibis"]);
  const dot = (name) =>
    page.locator(`.track:has-text("${name}") circle`).evaluate(({ cx, cy }) => [cx.baseVal.value, cy.baseVal.value]);
  const [[heronX, heronY], [ibisX, ibisY]] = [await dot("Heron"), await dot("Ibis")];
  assert.ok(ibisX > heronX && Math.abs(ibisX - heronX - (ibisY - heronY)) < 0.01);
});

test("a dense assertion charts its margin, with each violated stretch shaded", async (t) => {
  const trace = jsonLines([1, 7, 2, 9, 3].map((x, time) => ({ time, x })));
  const page = await check(t, { spec: "assert dense low: always x < 5", trace });
  assert.deepEqual(await texts(page, ".margins .title"), ["x", "margin"]);
  const shades = await page.locator(".margins .shade").evaluateAll((all) => all.map((own) => own.getAttribute("x")));
  assert.equal(new Set(shades).size, 2);
});

test("a sweep has a bar for each value, which is longer where more runs fail", async (t) => {
  const model = "const MEAN = 1\natomic Job { out done; internal after exponential(MEAN) { emit done } }";
  const files = [write("job.devs", model), "--spec", write("spec.tl", "assert soon: eventually[0, 2] done")];
  const page = await made(t, 1, ["run", ...files, "--until", "3", "--runs", "200", "--sweep", "MEAN=1,4"]);
  const widths = await page.locator(".share").evaluateAll((all) => all.map((bar) => bar.getBBox().width));
  assert.ok(widths.length === 2 && widths[1] > 2 * widths[0], String(widths));
});
