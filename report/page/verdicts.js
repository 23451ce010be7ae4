// The verdicts and their evidence.
/* global html, code, button, slot, keyed, scroller, reveal, headRow, grouped, counted, stampText, datumText,
   chartView, automatonView, sequenceView */
/* exported resultView */

/** The worst first, each with a sign of its own. */
const VERDICT_SIGNS = { violated: "✕", unknown: "?", pending: "◔", holds: "✓", satisfied: "✓" };
const VERDICT_ORDER = Object.keys(VERDICT_SIGNS);
const MOST_IN_DIGEST = 8;
const MOST_PRINTED = 20;

/** @type {(verdict: Verdict, text?: string) => HTMLElement} */
const badge = (verdict, text = verdict) =>
  html(
    "span",
    { class: `badge ${verdict}` },
    html("span", { "aria-hidden": "true" }, VERDICT_SIGNS[verdict] ?? "?"),
    text,
  );

/**
 * fedmon's messages put names between backticks.
 * @type {(message: string) => Child[]}
 */
const prose = (message) => message.split(/`([^`]+)`/).map((piece, at) => (at % 2 ? code(piece) : piece));

/** @type {(place: Place) => string} */
const placeText = (place) => stampText(place.time, place.index);

/** @type {(binding: Maybe<Fields>) => string} */
const bindingText = (binding) =>
  Object.entries(binding ?? {})
    .map(([name, value]) => `${name} = ${datumText(value)}`)
    .join(", ");

/** @type {(saw: Case["saw"]) => string} */
const sawText = (saw) =>
  Object.entries(saw ?? {})
    .map(([name, value]) =>
      Array.isArray(value) ? value.join(", ") : value == null ? `no ${name}` : `${name} = ${datumText(value)}`,
    )
    .join(", ");

/** @type {(assertion: Assertion) => Case[]} */
const casesOf = ({ violations, pending }) => [...(violations ?? []), ...(pending ?? [])];

/** @type {(own: Case) => string} */
const caseKey = (own) => JSON.stringify([own.trigger?.step, own.binding, own.waiting_for == null]);

/** @type {(own: Case) => Case} */
const withoutScene = (own) => ({ ...own, scene: null });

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
  if (!first?.trigger) return [reason];
  const { trigger, detected, deadline, waiting_for } = first;
  if (waiting_for != null) {
    const due = deadline == null ? [] : [", due by ", strong(deadline)];
    return [...opening("Since"), "time ", strong(placeText(trigger)), ": waiting for ", code(waiting_for), ...due, "."];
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
}) {
  const parts = [
    !counterexample && Number(violation_count) > 0 && counted(violation_count, "violation"),
    Number(pending_count) > 0 && `${grouped(pending_count)} open`,
    vacuous && "⚠\ufe0e vacuously: never triggered",
    !vacuous && triggered != null && `triggered ${triggered_at_least ? "at least " : ""}${counted(triggered, "time")}`,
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
  const [prefix, cycle] = [stepsOf(path.prefix), stepsOf(path.cycle)];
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
  );
  const box = scroller("Steps of the path", table);
  reveal(box, ".banner");
  return [html("h4", {}, "The path, step by step"), box];
}

/** @returns {View<Exhibit>} */
function sceneView() {
  const [chart, sequence, automaton] = [chartView(), sequenceView(), automatonView()];
  return {
    node: html("div", { class: "scene" }, chart.node, html("div", { class: "figures" }, sequence.node, automaton.node)),
    update: (exhibit) => [chart, sequence, automaton].forEach((view) => view.update(exhibit)),
  };
}

/**
 * A table of violations or open obligations. Those with a scene can be chosen.
 * @param {boolean} open Whether it lists open obligations.
 * @param {(key: string) => void} choose
 * @returns {View<{cases: Case[], total: number, chosen: string, folded?: boolean}>}
 */
function casesView(open, choose) {
  /** @type {(place: Maybe<Place>) => Child[]} */
  const placeCell = (place) =>
    place ? [placeText(place), html("span", { class: "faint" }, ` step ${place.step}`)] : [];
  /** @type {[string, (own: Case) => Child[]][]} */
  const everyColumn = [
    ["For", ({ binding }) => (bindingText(binding) ? [html("b", {}, bindingText(binding))] : [])],
    ["Triggered", ({ trigger }) => placeCell(trigger)],
    ["Deadline", ({ deadline }) => (deadline == null ? [] : [String(deadline)])],
    ["Detected", ({ detected }) => placeCell(detected)],
    [open ? "Waiting for" : "What failed", (own) => [code(own.waiting_for ?? own.failed)]],
    ["Saw", ({ saw }) => (sawText(saw) ? [code(sawText(saw))] : [])],
  ];
  let [columns, chosenKey] = [everyColumn, ""];
  const head = slot(html("thead"), (/** @type {string[]} */ titles) => [headRow(["Chart", ...titles])]);
  const rows = keyed(html("tbody"), caseKey, (/** @type {Case} */ first) => {
    const pick = button("Show", () => choose(caseKey(first)));
    const node = html("tr", {}, html("td", {}, pick));
    let shown = "";
    node.addEventListener("click", (event) => event.target === pick || pick.hidden || pick.click());
    return {
      node,
      update(own) {
        const [chosen, json] = [caseKey(own) === chosenKey, JSON.stringify([withoutScene(own), columns])];
        pick.hidden = !own.scene;
        pick.setAttribute("aria-pressed", String(chosen));
        pick.textContent = chosen ? "Shown" : "Show";
        node.classList.toggle("chosen", chosen);
        if (json === shown) return;
        shown = json;
        while (node.children.length > 1) node.lastElementChild?.remove();
        node.append(...columns.map(([, cell]) => html("td", {}, ...cell(own))));
      },
    };
  });
  const [title, heading] = [open ? "Open obligations" : "Violations", html("h4")];
  const node = html(
    "details",
    { class: "cases" },
    html("summary", {}, heading),
    scroller(title, html("table", {}, head.node, rows.node)),
  );
  return {
    node,
    update({ cases, total, chosen, folded }) {
      if (!heading.textContent) node.open = !folded;
      node.hidden = cases.length === 0;
      node.classList.toggle("undrawn", !cases.some(({ scene }) => scene));
      heading.textContent =
        total > cases.length
          ? `${title}: the first ${grouped(cases.length)} of ${grouped(total)}`
          : `${title}: ${grouped(cases.length)}`;
      [columns, chosenKey] = [everyColumn.filter(([, cell]) => cases.some((own) => cell(own).length > 0)), chosen];
      head.update(columns.map(([name]) => name));
      rows.update(cases);
    },
  };
}

/** @returns {View<Assertion>} */
function evidenceView() {
  /** @type {Assertion} */
  let assertion;
  let wanted = "";
  const reading = slot(html("dl", { class: "facts" }), (/** @type {Maybe<string>[]} */ [formula, english]) =>
    factList([
      ["Formula", formula && code(formula)],
      ["In English", english],
    ]),
  );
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
  const automaton = automatonView();
  function refresh() {
    const drawn = casesOf(assertion).filter(({ scene }) => scene);
    const own = drawn.find((other) => caseKey(other) === wanted) ?? drawn.at(0);
    const [chosen, scene] = own ? [caseKey(own), own.scene] : ["", assertion.scene];
    const fields = boundFields(assertion.formula, own?.binding ?? assertion.binding);
    reading.update([assertion.formula, assertion.english]);
    violations.update({ cases: assertion.violations ?? [], total: Number(assertion.violation_count), chosen });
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
  const sentence = why(assertion);
  return [
    badge(assertion.verdict),
    html("span", { class: "title" }, html("b", { class: "name" }, assertion.name), " ", assertion.description),
    html("span", { class: "tally" }, tallyText(assertion)),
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

/**
 * As it would be typed into a POSIX shell.
 * @type {(word: string) => string}
 */
const shellWord = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** @type {(result: Result) => Child[]} */
function provenance({ origin, simulation: run, states, passive_states, classic, fairness }) {
  /** @type {(own: Maybe<boolean>) => string} */
  const formalism = (own) => (own ? "Classic DEVS" : "Parallel DEVS");
  const inputs = (origin?.inputs ?? []).map(({ path, sha256 }) =>
    html(
      "div",
      {},
      code(path),
      " ",
      html("span", { class: "faint" }, sha256 ? code(`sha256 ${sha256}`) : "not hashed"),
    ),
  );
  const facts = factList([
    [
      "Model",
      run && `${run.model ?? ""}, as ${formalism(run.classic)}${run.seed == null ? "" : ` with seed ${run.seed}`}`,
    ],
    ["Ended", run?.ended && `at time ${run.time}, because ${run.ended}`],
    [
      "Transitions",
      run &&
        `${grouped(run.internal_transitions)} internal, ${grouped(run.external_transitions)} external; ${counted(run.ignored_inputs, "ignored input")}`,
    ],
    [
      "Search",
      states != null &&
        `${formalism(classic)}, ${fairness ? "with" : "without"} fairness; ${counted(passive_states, "passive state")}`,
    ],
    ["Command", origin?.command && code(origin.command.map(shellWord).join(" "))],
    ["Inputs", inputs.length > 0 && html("div", {}, ...inputs)],
    ["Version", origin?.version && `fedmon ${origin.version}`],
  ]);
  return facts.length > 0 ? [html("h2", {}, "How this was made"), html("dl", { class: "facts" }, ...facts)] : [];
}

/** @type {(result: Result, running: boolean) => Child[]} */
function headline(result, running) {
  const { steps, states, transitions, simulation, complete } = result;
  const assertions = result.assertions ?? [];
  /** @type {(verdict: string) => number} */
  const count = (verdict) => assertions.filter((assertion) => assertion.verdict === verdict).length;
  const [all, grave] = [counted(assertions.length, "assertion"), result.findings?.filter(isGrave).length ?? 0];
  const undecided = count("unknown") + count("pending");
  /** @type {() => [Verdict, string]} */
  const judge = () => {
    if (count("violated") > 0) return ["violated", `${grouped(count("violated"))} of ${all} violated`];
    if (grave > 0) return ["violated", `${counted(grave, "fault")} in the model`];
    if (running) return ["holds", "Nothing violated so far"];
    if (complete === false)
      return ["unknown", `Nothing violated, but the ${states == null ? "run" : "search"} is incomplete`];
    if (undecided > 0) return ["pending", `Nothing violated, but ${grouped(undecided)} of ${all} undecided`];
    if (assertions.length === 0) return ["holds", "No assertions were given"];
    return ["holds", assertions.length === 1 ? "The assertion holds" : `All ${all} hold`];
  };
  const [verdict, text] = judge();
  const extent = [
    simulation?.model,
    steps != null && counted(steps, "step"),
    simulation?.time != null && `to time ${simulation.time}`,
    states != null && `${counted(states, "state")} and ${counted(transitions, "transition")} explored`,
  ];
  const tallies = /** @type {Verdict[]} */ (VERDICT_ORDER)
    .filter((own) => count(own) > 0)
    .map((own) => badge(own, `${grouped(count(own))} ${own === "holds" && count(own) > 1 ? "hold" : own}`));
  return [
    html(
      "h1",
      { class: verdict },
      html("span", { class: "sign", "aria-hidden": "true" }, VERDICT_SIGNS[verdict]),
      text,
    ),
    html("p", {}, ...tallies, html("span", { class: "faint" }, extent.filter(Boolean).join(" · "))),
  ];
}

/** @type {(kind: string, title: string) => View<string[]>} */
function noticeView(kind, title) {
  const list = slot(scroller(title), (/** @type {string[]} */ texts) => [
    html("ul", {}, ...texts.map((text) => html("li", {}, ...prose(text)))),
  ]);
  const node = html("section", { class: `notice ${kind}` }, html("h2", {}, title), list.node);
  return {
    node,
    update(texts) {
      node.hidden = texts.length === 0;
      list.update(texts);
    },
  };
}

/**
 * @param {HTMLElement[]} [live] On the live page, what goes under the verdicts. Nothing opens by itself there.
 * @returns {View<{result: Result, running: boolean}>}
 */
function resultView(live) {
  /** @type {Assertion[]} */
  let sorted = [];
  const head = slot(html("header", { class: "headline" }), (/** @type {[Result, boolean]} */ [result, running]) =>
    headline(result, running),
  );
  const cards = keyed(
    html("div", { class: "cards" }),
    ({ name }) => name,
    () => cardView(assertionSummary, evidenceView),
  );
  const findings = keyed(
    html("div", { class: "cards" }),
    ({ message }) => message,
    () => cardView(findingSummary, findingBody),
  );
  const filter = html("input", {
    type: "search",
    placeholder: "Filter by name, text or verdict",
    "aria-label": "Filter assertions",
  });
  const digest = html("ul", { class: "digest", "aria-label": "Failures", hidden: true });
  const [shortfalls, warnings, omitted] = [
    noticeView("pending", "Incomplete"),
    noticeView("pending", "Warnings"),
    noticeView("omitted", "Left out of this page"),
  ];
  const origin = slot(html("section", { class: "origin" }), provenance);
  const verdictSection = html(
    "section",
    { class: "verdicts" },
    html("div", { class: "bar" }, html("h2", {}, "Verdicts"), filter),
    cards.node,
  );
  const findingSection = html("section", { class: "findings" }, html("h2", {}, "Findings"), findings.node);
  const node = html(
    "div",
    {},
    head.node,
    shortfalls.node,
    digest,
    verdictSection,
    findingSection,
    ...(live ?? []),
    warnings.node,
    omitted.node,
    origin.node,
  );

  function applyFilter() {
    const wanted = filter.value.toLowerCase();
    sorted.forEach(({ name, description, formula, verdict }, at) =>
      cards.node.children[at].toggleAttribute(
        "hidden",
        !`${name} ${description ?? ""} ${formula ?? ""} ${verdict}`.toLowerCase().includes(wanted),
      ),
    );
  }
  filter.addEventListener("input", applyFilter);

  /** The first failure's evidence pushes the others off the screen, so they are all named above it. */
  function introduce() {
    const failures = sorted.filter(({ verdict }) => verdict === "violated");
    const rows = failures.slice(0, MOST_IN_DIGEST).map((assertion, at) => {
      const jump = button(assertion.name, () => {
        const card = cards.node.children[at];
        filter.value = "";
        applyFilter();
        openCard(card);
        card.querySelector("summary")?.focus({ preventScroll: true });
        card.scrollIntoView();
      });
      return html(
        "li",
        {},
        jump,
        html(
          "span",
          {},
          assertion.description && html("div", { class: "faint" }, assertion.description),
          ...why(assertion),
        ),
      );
    });
    const more = failures.length - rows.length;
    digest.replaceChildren(...rows, ...(more > 0 ? [html("li", { class: "faint" }, `and ${grouped(more)} more`)] : []));
    digest.hidden = failures.length < 2;
    openCard(
      node.querySelector(".card:has(> summary > .violated)") ?? node.querySelector(".card:has(> summary > .pending)"),
    );
  }
  addEventListener("beforeprint", () =>
    [...node.querySelectorAll(".card:has(> summary > .violated)")].slice(0, MOST_PRINTED).forEach(openCard),
  );

  return {
    node,
    update({ result, running }) {
      // While a run goes on, assertions swing between pending and holding, and their rows should not jump about.
      /** @type {(assertion: Assertion) => number} */
      const rank = ({ verdict }) => VERDICT_ORDER.indexOf(running && verdict === "pending" ? "holds" : verdict);
      sorted = [...(result.assertions ?? [])].sort((a, b) => rank(a) - rank(b));
      cards.node.classList.toggle("moving", running);
      const found = [...(result.findings ?? [])].sort((a, b) => Number(isGrave(b)) - Number(isGrave(a)));
      const outline = { ...result, assertions: sorted.map(({ name, verdict }) => ({ name, verdict })) };
      head.update([outline, running]);
      shortfalls.update([...(result.errors ?? []), ...(result.gaps ?? [])]);
      cards.update(sorted);
      findings.update(found);
      warnings.update(result.warnings ?? []);
      omitted.update(result.omitted ?? []);
      origin.update({ ...outline, assertions: null, steps: null });
      verdictSection.hidden = sorted.length === 0;
      findingSection.hidden = found.length === 0;
      filter.hidden = sorted.length <= 12;
      applyFilter();
      if (!live) introduce();
    },
  };
}
