// The live page: each snapshot that the server pushes replaces the one before.
/* global html, slot, keyed, scroller, headRow, grouped, chartView, resultView */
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
 * @param {HTMLElement} masthead Where the state of the connection goes.
 * @returns {HTMLElement}
 */
function livePage(masthead) {
  const [federates, chart] = [federatesView(), chartView()];
  const recent = html(
    "section",
    { class: "recent" },
    html("h2", {}, "Recent steps"),
    html("div", { class: "panel padded" }, chart.node),
  );
  const result = resultView([federates.node, recent]);
  const connection = slot(html("span", { role: "status" }), (/** @type {[string, string]} */ [kind, text]) => [
    html("span", { class: `connection ${kind}` }, text),
  ]);
  const clock = html("span", { class: "clock" });
  masthead.append(connection.node, clock);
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
    result.node.hidden = false;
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
