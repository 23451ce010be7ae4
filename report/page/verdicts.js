// The verdicts and their evidence.
/* global html, code, slot, keyed, scroller, reveal, headRow, grouped, counted, stampText, datumText, chartView,
   automatonView, sequenceView, planView, placeText, bindingText, sawText, casesOf, violationsOf, caseKey, casesView,
   marginView, marginText, runsView, runsText */
/* exported VERDICT_SIGNS, badge, prose, why, doubtOf, cardView, openCard, assertionSummary, evidenceView, isGrave,
   findingSummary, findingBody, factList */

/** The worst first, each with a sign of its own. */
const VERDICT_SIGNS = { violated: "✕", unknown: "?", pending: "◔", holds: "✓", satisfied: "✓" };

/** @type {(verdict: Verdict, text?: string) => HTMLElement} */
const badge = (verdict, text = verdict) =>
  html(
    "span",
    { class: `badge ${verdict}` },
    html("span", { "aria-hidden": "true" }, VERDICT_SIGNS[verdict] ?? "?"),
    text,
  );

/**
 * Why a pass proves little, if it does.
 * @type {(assertion: Assertion) => "untested" | "vacuous" | null}
 */
function doubtOf({ verdict, untested, vacuous }) {
  if (verdict !== "holds" && verdict !== "satisfied") return null;
  return untested?.length ? "untested" : vacuous ? "vacuous" : null;
}

/**
 * fedmon's messages put names between backticks.
 * @type {(message: string) => Child[]}
 */
const prose = (message) => message.split(/`([^`]+)`/).map((piece, at) => (at % 2 ? code(piece) : piece));

/**
 * The fields that the formula ties to the quantified variables: `id: 7` for `threat(id: i)` and i = 7.
 * @type {(formula: Maybe<string>, binding: Maybe<Fields>) => string[]}
 */
const boundFields = (formula, binding) =>
  [...(formula ?? "").matchAll(/[(,] ?([\p{L}\d_.]+): ([\p{L}\d_]+)(?=[,)])/gu)].flatMap(([, field, variable]) =>
    binding && Object.hasOwn(binding, variable) ? `${field}: ${binding[variable]}` : [],
  );

/** @type {(records: Maybe<TraceRecord[]>) => TraceRecord[][]} */
function stepsOf(records) {
  /** @type {TraceRecord[][]} */
  const steps = [];
  for (const record of records ?? []) {
    const last = steps.at(-1);
    if (last && stampText(last[0].time, last[0].index) === stampText(record.time, record.index)) last.push(record);
    else steps.push([record]);
  }
  return steps;
}

/**
 * One sentence on what went wrong first: for which object, when, and why.
 * @type {(assertion: Assertion) => Child[]}
 */
function why(assertion) {
  const { counterexample, reason, verdict } = assertion;
  const first =
    verdict === "violated" ? assertion.violations?.[0] : verdict === "pending" ? assertion.pending?.[0] : null;
  const object = bindingText(first?.binding ?? assertion.binding);
  /** @type {(text: Exact) => HTMLElement} */
  const strong = (text) => html("b", {}, String(text));
  /** @type {(word: string) => Child[]} */
  const opening = (word) => (object ? ["For ", strong(object), `, ${word.toLowerCase()} `] : [`${word} `]);
  if (counterexample) {
    const [prefix, cycle] = [stepsOf(counterexample.prefix).length, stepsOf(counterexample.cycle).length];
    const ending =
      cycle > 0
        ? [" leads to a ", strong(`cycle of ${counted(cycle, "step")}`), " that violates it by repeating for ever."]
        : [" violates it."];
    return [...opening("A"), "path of ", strong(counted(prefix, "step")), ...ending];
  }
  if (!first?.trigger && assertion.untested?.length) {
    const names = assertion.untested.flatMap((name) => [", ", code(name)]).slice(1);
    return ["The run never showed ", ...names, " in a form that this assertion can use."];
  }
  if (!first?.trigger) return [reason];
  const { trigger, detected, deadline, waiting_for } = first;
  if (waiting_for != null) {
    const due = deadline == null ? [] : [", due by ", strong(deadline)];
    return [...opening("Since"), "time ", strong(placeText(trigger)), ": waiting for ", code(waiting_for), ...due, "."];
  }
  if (first.from != null) {
    const until = String(first.from) === String(first.to) ? [] : [" to ", strong(first.to ?? "")];
    return [
      ...opening(until.length ? "From" : "At"),
      "time ",
      strong(first.from),
      ...until,
      ": ",
      code(first.failed),
      " is false.",
    ];
  }
  const later = detected && detected.step !== trigger.step ? [" at time ", strong(placeText(detected))] : [];
  const how = deadline != null ? [" missed its deadline, ", strong(deadline)] : [" failed", ...later];
  const saw = deadline == null && sawText(first.saw);
  return [
    ...opening("At"),
    "time ",
    strong(placeText(trigger)),
    ": ",
    code(first.failed),
    ...how,
    ...(saw ? ["; saw ", code(saw)] : []),
    ".",
  ];
}

/** @type {(assertion: Assertion) => string} */
function tallyText({
  violation_count,
  pending_count,
  counterexample,
  triggered,
  triggered_at_least,
  vacuous,
  verdict,
  decided_at,
  robustness,
}) {
  const parts = [
    !counterexample && Number(violation_count) > 0 && counted(violation_count, "violation"),
    Number(pending_count) > 0 && `${grouped(pending_count)} open`,
    vacuous && "⚠\ufe0e vacuously: never triggered",
    !vacuous && triggered != null && `triggered ${triggered_at_least ? "at least " : ""}${counted(triggered, "time")}`,
    Number.isFinite(Number(robustness ?? NaN)) && `robustness ${robustness}`,
    verdict === "satisfied" && decided_at && `since time ${placeText(decided_at)}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

/** @type {(record: TraceRecord) => string} */
function eventText({ event, data }) {
  const fields = Array.isArray(data)
    ? data.map(datumText)
    : typeof data === "object" || data === undefined
      ? Object.entries(data ?? {}).map(([name, value]) => `${name}: ${datumText(value)}`)
      : [datumText(data)];
  return fields.length > 0 ? `${event}(${fields.join(", ")})` : String(event);
}

/** @type {(path: Maybe<Path>) => Child[]} */
function pathTable(path) {
  if (!path) return [];
  const [prefix, cycle, failed] = [stepsOf(path.prefix), stepsOf(path.cycle), stepsOf(path.failed_step)];
  const timed = [...prefix, ...cycle].some(([{ time, index }], number) => stampText(time, index) !== String(number));
  const titles = ["Step", ...(timed ? ["Time"] : []), "Events", "Changes"];
  /** @type {(records: TraceRecord[], number: number) => HTMLElement} */
  const row = (records, number) => {
    const events = records
      .filter(({ event }) => event != null)
      .map((record) => html("div", {}, code(eventText(record))));
    const changes = records
      .flatMap(({ set }) => Object.entries(set ?? {}))
      .filter(([, value]) => number > 0 || value != null)
      .map(([name, value]) => html("code", { class: "change" }, `${name} = `, html("b", {}, datumText(value))));
    const time = timed && html("td", {}, stampText(records[0].time, records[0].index));
    return html(
      "tr",
      {},
      html("td", {}, String(number)),
      time,
      html("td", { class: "events" }, ...events),
      html("td", {}, ...changes),
    );
  };
  /** @type {(text: string) => HTMLElement} */
  const banner = (text) =>
    html("tr", { class: "banner" }, html("th", { colspan: titles.length, scope: "rowgroup" }, text));
  const table = html(
    "table",
    { class: "steps" },
    html("thead", {}, headRow(titles)),
    html("tbody", {}, ...prefix.map(row)),
    cycle.length > 0 &&
      html(
        "tbody",
        { class: "cycle" },
        banner(
          `↻ The cycle: ${cycle.length === 1 ? "this step repeats" : `these ${grouped(cycle.length)} steps repeat`} for ever`,
        ),
        ...cycle.map((records, at) => row(records, prefix.length + at)),
      ),
    failed.length > 0 &&
      html(
        "tbody",
        { class: "failure" },
        banner("× The step that fails, as far as it came"),
        ...failed.map((records) => row(records, prefix.length)),
      ),
  );
  const box = scroller("Steps of the path", table);
  reveal(box, ".banner");
  return [html("h4", {}, "The path, step by step"), box];
}

/** @returns {View<Exhibit>} */
function sceneView() {
  const [chart, figures] = [chartView(), [planView(), sequenceView(), automatonView()]];
  const row = html("div", { class: "figures" }, ...figures.map(({ node }) => node));
  return {
    node: html("div", { class: "scene" }, chart.node, row),
    update: (exhibit) => [chart, ...figures].forEach((view) => view.update(exhibit)),
  };
}

/** @type {(definition: Definition) => HTMLElement} */
const definitionView = ({ name, body }) =>
  html("details", { class: "definition" }, html("summary", {}, code(name)), code(body));

/** @type {(assertion: Pick<Assertion, "formula" | "english" | "definitions"> & {margin: string}) => Child[]} */
const readingFacts = ({ formula, english, definitions, margin }) =>
  factList([
    ["Formula", formula && code(formula)],
    ["Definitions", definitions?.length ? html("div", {}, ...definitions.map(definitionView)) : null],
    ["In English", english],
    ["Dense robustness", margin || null],
  ]);

/** @returns {View<Assertion>} */
function evidenceView() {
  /** @type {Assertion} */
  let assertion;
  let wanted = "";
  const reading = slot(html("dl", { class: "facts" }), readingFacts);
  /** @type {(key: string) => void} */
  const choose = (key) => {
    wanted = key;
    refresh();
  };
  const [violations, pending, path] = [
    casesView(false, choose),
    casesView(true, choose),
    slot(html("div", { class: "path" }), pathTable),
  ];
  const scenes = keyed(html("div"), (/** @type {Exhibit & {key: string}} */ { key }) => key, sceneView);
  const [automaton, margins, shares] = [automatonView(), marginView(), runsView()];
  function refresh() {
    const drawn = casesOf(assertion).filter(({ scene }) => scene);
    const own = drawn.find((other) => caseKey(other) === wanted) ?? drawn.at(0);
    const [chosen, scene] = own ? [caseKey(own), own.scene] : ["", assertion.scene];
    const fields = boundFields(assertion.formula, own?.binding ?? assertion.binding);
    reading.update({
      formula: assertion.written ?? assertion.formula,
      english: assertion.english,
      definitions: assertion.definitions,
      margin: marginText(assertion),
    });
    shares.update({ runs: assertion.runs, sweep: assertion.sweep });
    margins.update(assertion.margins);
    violations.update({ cases: violationsOf(assertion), total: Number(assertion.violation_count), chosen });
    pending.update({
      cases: assertion.pending ?? [],
      total: Number(assertion.pending_count),
      chosen,
      folded: assertion.verdict === "violated",
    });
    path.update(assertion.counterexample);
    scenes.update(
      scene ? [{ ...scene, key: chosen, fields, failed: own?.failed, automaton: assertion.automaton }] : [],
    );
    automaton.update(scene ? {} : assertion);
  }
  return {
    node: html(
      "div",
      { class: "evidence" },
      reading.node,
      shares.node,
      margins.node,
      violations.node,
      pending.node,
      path.node,
      scenes.node,
      automaton.node,
    ),
    update(next) {
      assertion = next;
      refresh();
    },
  };
}

/**
 * A row that opens. Its body is made only then, since a report may have a thousand.
 * @template T
 * @param {(data: T) => Child[]} summarise
 * @param {() => View<T>} makeBody
 * @returns {View<T>}
 */
function cardView(summarise, makeBody) {
  const summary = html("summary");
  const node = html("details", { class: "card" }, summary);
  /** @type {View<T> | undefined} */
  let body;
  /** @type {T} */
  let data;
  /** @type {T | undefined} */
  let drawn;
  const fill = () => {
    if (!node.open || drawn === data) return;
    body ??= makeBody();
    if (!body.node.parentNode) node.append(body.node);
    body.update((drawn = data));
  };
  node.addEventListener("toggle", fill);
  return {
    node,
    update(next) {
      data = next;
      const fresh = html("summary", {}, ...summarise(data));
      if (!fresh.isEqualNode(summary)) summary.replaceChildren(...fresh.childNodes);
      fill();
    },
  };
}

/**
 * Opens a card and fills it at once; the browser's own event would come too late for printing or scrolling.
 * @param {Maybe<Element>} card
 */
function openCard(card) {
  if (!(card instanceof HTMLDetailsElement)) return;
  card.open = true;
  card.dispatchEvent(new Event("toggle"));
}

/** @type {(assertion: Assertion) => Child[]} */
function assertionSummary(assertion) {
  const [sentence, doubt] = [why(assertion), doubtOf(assertion)];
  return [
    doubt
      ? html("span", { class: "badge doubtful", title: assertion.verdict }, `! ${doubt}`)
      : badge(assertion.verdict),
    html("span", { class: "title" }, html("b", { class: "name" }, assertion.name), " ", assertion.description),
    html("span", { class: "tally" }, assertion.runs ? runsText(assertion.runs) : tallyText(assertion)),
    sentence.some(Boolean) && html("span", { class: "why" }, ...sentence),
  ];
}

/** @type {(finding: Finding) => boolean} */
const isGrave = ({ kind, denied }) => kind === "fault" || Boolean(denied);

/** @type {(finding: Finding) => Child[]} */
const findingSummary = (finding) => [
  isGrave(finding)
    ? badge("violated", finding.denied ? "denied" : "fault")
    : html("span", { class: "badge unknown" }, "! finding"),
  html(
    "span",
    { class: "title" },
    html("b", { class: "name" }, finding.kind.replaceAll("_", " ")),
    " ",
    ...prose(finding.message),
  ),
  html("span", { class: "tally" }, finding.place),
];

/** @returns {View<Finding>} */
function findingBody() {
  const [path, scenes] = [slot(html("div", { class: "path" }), pathTable), keyed(html("div"), () => "", sceneView)];
  const none = html("p", { class: "note" }, "No path goes with this finding.");
  return {
    node: html("div", { class: "evidence" }, none, path.node, scenes.node),
    update(finding) {
      none.hidden = Boolean(finding.path);
      path.update(finding.path);
      scenes.update(finding.scene ? [{ ...finding.scene, fields: [] }] : []);
    },
  };
}

/** @type {(facts: [string, Child][]) => Child[]} */
const factList = (facts) =>
  facts.flatMap(([name, value]) => (value ? [html("dt", {}, name), html("dd", {}, value)] : []));
