// Runs the real binary, and opens what it makes in headless Chromium.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after, before } from "node:test";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

assert.ok(process.env.FEDMON, "set FEDMON to the path of the fedmon binary");
const FEDMON = resolve(process.env.FEDMON);
const directory = mkdtempSync(join(tmpdir(), "fedmon-browser-"));
const children = [];
let browser;

before(async () => {
  const executablePath = process.env.PATH.split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
    .find(existsSync);
  assert.ok(executablePath, "chromium is not on PATH");
  browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
});

after(async () => {
  await browser?.close();
  for (const child of children) child.kill("SIGKILL");
  rmSync(directory, { recursive: true });
});

export const IN_TIME = `assert in_time "Threats are answered":
  forall i: always (Radar.threat(id: i) -> eventually[0, 60] Battery.action(id: i))
`;

export const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");

export function write(name, text) {
  writeFileSync(join(directory, name), text);
  return name;
}

export const read = (name) => readFileSync(join(directory, name), "utf8");

export function fedmon(status, ...args) {
  const run = spawnSync(FEDMON, args, { cwd: directory, encoding: "utf8" });
  assert.equal(run.status, status, `fedmon ${args.join(" ")}\n${run.stdout}${run.stderr}`);
}

/** Starts a command. It is ended after the browser, which would report the broken connection. */
export function start(...args) {
  const child = spawn(FEDMON, args, { cwd: directory, stdio: ["pipe", "ignore", "pipe"] });
  children.push(child);
  child.stderr.setEncoding("utf8").resume();
  return child;
}

/** Resolves to the first group of each pattern, once the command has printed them all. */
export function announced(child, ...patterns) {
  return new Promise((found, failed) => {
    let text = "";
    child.stderr.on("data", (chunk) => {
      text += chunk;
      const groups = patterns.map((pattern) => pattern.exec(text)?.[1]);
      if (groups.every(Boolean)) found(groups);
    });
    child.on("close", () => failed(new Error(`it ended early:\n${text}`)));
  });
}

/**
 * Opens a page. The test then fails on any console error or dialog, and on any request but for the page, its
 * events and its overrides. `tolerated` matches errors that the test causes on purpose,
 * and `reaches` lists its own requests.
 */
export async function visit(t, url, { tolerated, reaches = [], ...options } = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 1000 }, ...options });
  page.setDefaultTimeout(15_000);
  const problems = [];
  const routes = url.startsWith("http://127.0.0.1:") ? ["events", "override"] : [];
  const allowed = [url, ...reaches, ...routes.map((route) => new URL(route, url).href)];
  page.on("console", (message) => tolerated?.test(message.text()) || problems.push(`console: ${message.text()}`));
  page.on("pageerror", (error) => problems.push(`error: ${error.stack}`));
  page.on("request", (request) => allowed.includes(request.url()) || problems.push(`request: ${request.url()}`));
  page.on("dialog", (dialog) => {
    problems.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  t.after(async () => {
    await page.close();
    assert.deepEqual(problems, []);
  });
  await page.goto(url);
  return page;
}

/** Runs a command with `--html`, and opens the page. */
export function made(t, status, args, options) {
  fedmon(status, ...args, "--html", "page.html");
  return visit(t, pathToFileURL(join(directory, "page.html")).href, options);
}

export const texts = (scope, selector) => scope.locator(selector).allTextContents();

export const lanes = (scope) => scope.locator(".lane").evaluateAll((all) => all.map((lane) => lane.dataset.series));

export const press = (scope, name) => scope.getByRole("button", { name, exact: true }).click();
