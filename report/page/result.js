// A whole result: its headline, its verdicts, what bears on them, and how it was made.
/* global html, code, button, slot, keyed, scroller, grouped, counted, stampText, VERDICT_SIGNS, badge, prose, why,
   doubtOf, cardView, openCard, assertionSummary, evidenceView, isGrave, findingSummary, findingBody, factList */
/* exported resultView */

const VERDICT_ORDER = Object.keys(VERDICT_SIGNS);
const MOST_IN_DIGEST = 8;
const MOST_PRINTED = 20;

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
        `${formalism(classic)}, ${fairness ? "with" : "without"} fairness; ${passive_states == null ? "reduced" : counted(passive_states, "passive state")}`,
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
  const count = (verdict) => assertions.filter((own) => (doubtOf(own) ?? own.verdict) === verdict).length;
  const [all, grave] = [counted(assertions.length, "assertion"), result.findings?.filter(isGrave).length ?? 0];
  const undecided = count("unknown") + count("pending");
  const doubtful = assertions.filter(doubtOf).length;
  /** @type {() => [Verdict | "doubtful", string]} */
  const judge = () => {
    if (count("violated") > 0) return ["violated", `${grouped(count("violated"))} of ${all} violated`];
    const least = Number(result.min_robustness ?? NaN);
    const narrow = assertions.filter((own) => Number(own.robustness ?? NaN) < least).length;
    if (narrow > 0) return ["violated", `${grouped(narrow)} of ${all} with a robustness below ${least}`];
    if (grave > 0) return ["violated", `${counted(grave, "fault")} in the model`];
    if (running) return ["holds", "Nothing violated so far"];
    if (complete === false)
      return ["unknown", `Nothing violated, but the ${states == null ? "run" : "search"} is incomplete`];
    if (undecided > 0) return ["pending", `Nothing violated, but ${grouped(undecided)} of ${all} undecided`];
    if (doubtful > 0) return ["doubtful", `Nothing violated, but ${grouped(doubtful)} of ${all} untested or vacuous`];
    if (result.unseen?.length) return ["doubtful", "Nothing violated, but a part of the run was not seen"];
    if (result.strict && (result.warnings?.length || result.findings?.some(({ kind }) => kind === "zero_time_loop")))
      return ["doubtful", "Nothing violated, but --strict allows no warning"];
    if (assertions.length === 0) return ["holds", "No assertions were given"];
    if (result.runs != null) return ["holds", `Nothing violated in ${counted(result.runs, "run")}`];
    return ["holds", assertions.length === 1 ? "The assertion holds" : `All ${all} hold`];
  };
  const [verdict, text] = judge();
  const extent = [
    simulation?.model,
    result.runs != null && counted(result.runs, "run"),
    steps != null && counted(steps, "step"),
    simulation?.time != null && `to time ${simulation.time}`,
    states != null && `${counted(states, "state")} and ${counted(transitions, "transition")} explored`,
  ];
  const tallies = /** @type {Verdict[]} */ (VERDICT_ORDER)
    .filter((own) => count(own) > 0)
    .map((own) => badge(own, `${grouped(count(own))} ${own === "holds" && count(own) > 1 ? "hold" : own}`));
  for (const doubt of ["untested", "vacuous"].filter((own) => count(own) > 0))
    tallies.push(html("span", { class: "badge doubtful" }, `! ${grouped(count(doubt))} ${doubt}`));
  return [
    html(
      "h1",
      { class: verdict },
      html("span", { class: "sign", "aria-hidden": "true" }, verdict === "doubtful" ? "!" : VERDICT_SIGNS[verdict]),
      text,
    ),
    html("p", {}, ...tallies, html("span", { class: "faint" }, extent.filter(Boolean).join(" · "))),
  ];
}

/** @type {(unseen: Unseen) => string} */
const unseenText = ({ from, to }) =>
  `From ${from == null ? "its start" : `time ${from}`} to ${to == null ? "its end" : `time ${to}`}`;

/** @type {(entries: Maybe<Entry[]>) => string[]} */
const entryTexts = (entries) =>
  (entries ?? []).map(({ time, index, source, text }) => `At time ${stampText(time, index)}, from ${source}: ${text}`);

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
  const [shortfalls, unseen, warnings, alerts, overrides, notes, omitted] = [
    noticeView("pending", "Incomplete"),
    noticeView("pending", "Parts of the run that were not seen"),
    noticeView("pending", "Warnings"),
    noticeView("pending", "Alerts"),
    noticeView("remark", "Overrides"),
    noticeView("remark", "Notes"),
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
    unseen.node,
    digest,
    verdictSection,
    findingSection,
    ...(live ?? []),
    warnings.node,
    // The live page has a panel for these.
    ...(live ? [] : [alerts.node, overrides.node]),
    notes.node,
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
      const assertions = sorted.map(({ name, verdict, vacuous, untested }) => ({ name, verdict, vacuous, untested }));
      const outline = { ...result, assertions };
      head.update([outline, running]);
      shortfalls.update([...(result.errors ?? []), ...(result.gaps ?? [])]);
      cards.update(sorted);
      findings.update(found);
      unseen.update((result.unseen ?? []).map(unseenText));
      warnings.update(result.warnings ?? []);
      alerts.update(entryTexts(result.alerts));
      overrides.update(entryTexts(result.overrides));
      notes.update(result.notes ?? []);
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
