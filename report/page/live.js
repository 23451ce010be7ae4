// The live page: each snapshot that the server pushes replaces the one before.
/* global html, code, button, slot, keyed, scroller, headRow, grouped, chartView, resultView */
/* exported livePage */

/** @type {Record<string, string | undefined>} */
const FEDERATE_SIGNS = { running: "▶", waiting: "‖", expected: "○", away: "!", left: "■" };

/** @returns {View<Federate[]>} */
function federatesView() {
  let greatestLag = 0;
  /** @type {(data: [Federate, number]) => Child[]} */
  const cells = ([{ name, state, time, lag, records }, share]) => {
    const bar = html("span");
    bar.style.width = `${100 * share}%`;
    return [
      html("th", { scope: "row" }, name),
      html("td", { class: `standing ${state}` }, html("span", { "aria-hidden": "true" }, FEDERATE_SIGNS[state]), state),
      html("td", {}, grouped(records)),
      html("td", {}, time ?? "–"),
      html("td", {}, lag ?? "–"),
      html("td", { class: "lag", "aria-hidden": "true" }, bar),
    ];
  };
  const rows = keyed(
    html("tbody"),
    (/** @type {Federate} */ { name }) => name,
    () => {
      const row = slot(html("tr"), cells);
      return { node: row.node, update: (own) => row.update([own, Number(own.lag ?? 0) / greatestLag || 0]) };
    },
  );
  const table = html(
    "table",
    {},
    html("thead", {}, headRow(["Federate", "State", "Records", "Time", "Lag", ""])),
    rows.node,
  );
  const node = html(
    "section",
    { class: "federates" },
    html("h2", {}, "Federates"),
    html("div", { class: "panel" }, scroller("Federates", table)),
  );
  return {
    node,
    update(federates) {
      greatestLag = Math.max(0, ...federates.map(({ lag }) => Number(lag ?? 0)));
      node.hidden = federates.length === 0;
      rows.update(federates);
    },
  };
}

/**
 * The latest entries of a log, newest first.
 * @param {string} label
 * @returns {View<LogEntry[]>}
 */
function logView(label) {
  /** @type {(entry: LogEntry) => Child[]} */
  const cells = ({ time, source, text }) => [html("td", {}, time), html("td", {}, code(source)), html("td", {}, text)];
  const rows = keyed(
    html("tbody", { "aria-live": "polite" }),
    (/** @type {LogEntry} */ { number }) => String(number),
    () => slot(html("tr"), cells),
  );
  const node = scroller(label, html("table", {}, html("thead", {}, headRow(["Time", "From", label])), rows.node));
  node.classList.add("log");
  return {
    node,
    update(entries) {
      node.hidden = entries.length === 0;
      rows.update([...entries].reverse());
    },
  };
}

/**
 * The form for overrides. The token is kept nowhere but in its field.
 * @returns {View<Panel>}
 */
function overrideForm() {
  /** @type {Targets} */
  let targets = { force: [], set: [] };
  const token = html("input", { type: "password", autocomplete: "off" });
  const action = html(
    "select",
    {},
    html("option", { value: "force" }, "Force an output"),
    html("option", { value: "set" }, "Set a variable"),
  );
  const target = html("input", { type: "text", list: "targets", autocomplete: "off", spellcheck: "false" });
  const value = html("input", { type: "text", autocomplete: "off", spellcheck: "false" });
  const names = slot(html("datalist", { id: "targets" }), (/** @type {Target[]} */ all) =>
    all.map(([name]) => html("option", { value: name })),
  );
  const answer = slot(
    html("p", { class: "answer", role: "status" }),
    (/** @type {[string, string]} */ [tone, text]) => [html("span", { class: tone }, text)],
  );

  function offer() {
    const offered = action.value === "force" ? targets.force : targets.set;
    names.update(offered);
    value.placeholder = offered.find(([name]) => name === target.value)?.[1] ?? "";
  }

  /** @param {Record<string, string>} order */
  async function send(order) {
    const secret = token.value.trim();
    if (!/^[!-~]+$/.test(secret)) return answer.update(["violated", "Enter the token first."]);
    answer.update(["unknown", "Sending…"]);
    try {
      const headers = { "content-type": "application/json", "fedmon-override-token": secret };
      const response = await fetch(`override${location.search}`, {
        method: "POST",
        headers,
        body: JSON.stringify(order),
      });
      const { step, time, error } = await response.json();
      answer.update(
        response.ok ? ["holds", `Acknowledged at step ${step} (time ${time}).`] : ["violated", `Refused: ${error}.`],
      );
    } catch {
      answer.update(["violated", "No answer came, so it may or may not have been carried out."]);
    }
  }

  const forced = slot(html("p", { class: "forced pending" }), (/** @type {string[]} */ outputs) => [
    ...outputs.map((name) =>
      html(
        "span",
        { class: "badge" },
        `${name} is forced`,
        button("Resume", () => send({ action: "resume", target: name }), `Resume ${name}`),
      ),
    ),
    outputs.length > 1 && button("Resume all", () => send({ action: "resume" })),
  ]);
  /** @type {(title: string, control: HTMLElement) => HTMLElement} */
  const field = (title, control) => html("label", {}, html("span", { class: "faint" }, title), control);
  const form = html(
    "form",
    {},
    field("Token", token),
    field("Action", action),
    field("Name", target),
    field("Value", value),
    html("button", {}, "Send"),
    names.node,
  );
  form.addEventListener("input", offer);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send({ action: action.value, target: target.value.trim(), value: value.value });
  });
  return {
    node: html("div", { class: "padded" }, form, answer.node, forced.node),
    update(panel) {
      targets = panel.targets ?? targets;
      offer();
      forced.update(panel.forced);
    },
  };
}

/** @returns {View<Snapshot>} */
function controlView() {
  const [alerts, overrides, form] = [logView("Alert"), logView("Override"), overrideForm()];
  const [alertTitle, overrideTitle] = [html("h2"), html("h2")];
  const alertSection = html(
    "section",
    { class: "alerts violated" },
    alertTitle,
    html("div", { class: "panel" }, alerts.node),
  );
  const overrideSection = html(
    "section",
    { class: "overrides" },
    overrideTitle,
    html("div", { class: "panel" }, form.node, overrides.node),
  );
  /** @type {(title: string, count: Maybe<Exact>) => string} */
  const heading = (title, count) => (Number(count) > 0 ? `${title} (${grouped(count)})` : title);
  return {
    node: html("div", {}, alertSection, overrideSection),
    update({ panel, running }) {
      alertSection.hidden = !panel?.alerts.length;
      form.node.hidden = !(running && panel?.targets);
      overrideSection.hidden = form.node.hidden && !panel?.overrides.length;
      if (!panel) return;
      alertTitle.textContent = heading("Alerts", panel.alert_count);
      overrideTitle.textContent = heading("Overrides", panel.override_count);
      alerts.update(panel.alerts);
      overrides.update(panel.overrides);
      form.update(panel);
    },
  };
}

/** @type {(pace: Maybe<Pace>) => string} */
function paceText(pace) {
  if (!pace) return "";
  const [mean, most] = [pace.mean_lateness, pace.max_lateness].map((seconds) => (1000 * Number(seconds)).toFixed(1));
  return `speed ${pace.speed}, late by ${mean} ms on average and ${most} ms at most`;
}

/**
 * @param {HTMLElement} masthead Where the state of the connection goes.
 * @returns {HTMLElement}
 */
function livePage(masthead) {
  const [federates, control, chart] = [federatesView(), controlView(), chartView()];
  const recent = html(
    "section",
    { class: "recent" },
    html("h2", {}, "Recent steps"),
    html("div", { class: "panel padded" }, chart.node),
  );
  const result = resultView([federates.node, recent]);
  result.node.querySelector(".verdicts")?.before(control.node);
  const connection = slot(html("span", { role: "status" }), (/** @type {[string, string]} */ [kind, text]) => [
    html("span", { class: `connection ${kind}` }, text),
  ]);
  const [clock, pace] = [html("span", { class: "clock" }), html("span", { class: "pace faint" })];
  masthead.append(connection.node, clock, pace);
  connection.update(["unknown", "○ Connecting"]);
  result.node.hidden = true;

  const source = new EventSource(`events${location.search}`);
  source.addEventListener("message", (event) => {
    /** @type {Snapshot} */
    const snapshot = JSON.parse(event.data);
    // Left open, it would reconnect to a server that has gone.
    if (!snapshot.running) source.close();
    connection.update(snapshot.running ? ["holds", "● Live"] : ["ended", "■ The run has ended"]);
    clock.textContent = snapshot.time == null ? "" : `time ${snapshot.time}`;
    pace.textContent = paceText(snapshot.panel?.pace);
    result.node.hidden = false;
    control.update(snapshot);
    result.update(snapshot);
    federates.update(snapshot.federates ?? []);
    chart.update({ chart: snapshot.chart ?? { stamps: [], series: [] } });
    document.title = `fedmon: ${result.node.querySelector("h1")?.lastChild?.textContent}`;
  });
  source.addEventListener("error", () => {
    const next = source.readyState === EventSource.CLOSED ? "Reload to try again." : "Trying again.";
    connection.update(["violated", `✕ Connection lost: this page is out of date. ${next}`]);
  });
  return result.node;
}
