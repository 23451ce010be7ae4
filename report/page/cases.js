// The tables of violations and of open obligations.
/* global html, code, button, slot, keyed, scroller, headRow, grouped, counted, stampText, datumText */
/* exported placeText, bindingText, sawText, casesOf, violationsOf, caseKey, casesView */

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

/**
 * The first violation of a stretch stands for all of it.
 * @type {(assertion: Assertion) => Case[]}
 */
function violationsOf({ violations, stretches }) {
  if (!stretches?.length) return violations ?? [];
  const listed = new Map(violations?.map((own) => [caseKey(own), own]));
  return stretches.map((stretch) => {
    const { first: trigger, binding, failed, deadline, saw } = stretch;
    const start = { trigger, binding, failed, deadline, saw };
    return { ...(listed.get(caseKey(start)) ?? start), stretch };
  });
}

/** @type {(own: Case) => number} */
const stepsIn = ({ stretch }) => (stretch ? Number(stretch.last.step) - Number(stretch.first.step) + 1 : 1);

/** @type {(assertion: Assertion) => Case[]} */
const casesOf = (assertion) => [...violationsOf(assertion), ...(assertion.pending ?? [])];

/** @type {(own: Case) => string} */
const caseKey = (own) => JSON.stringify([own.trigger?.step, own.from, own.binding, own.waiting_for == null]);

/** @type {(own: Case) => Case} */
const withoutScene = (own) => ({ ...own, scene: null });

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
  /** @type {(own: Case) => Child[]} */
  const stretchCell = (own) => {
    if (!own.stretch || stepsIn(own) === 1) return [];
    const length = `${own.stretch.may_go_on ? "at least " : ""}${counted(stepsIn(own), "step")} in a row`;
    return [placeText(own.stretch.last), html("span", { class: "faint" }, ` ${length}`)];
  };
  /** @type {[string, (own: Case) => Child[]][]} */
  const everyColumn = [
    ["For", ({ binding }) => (bindingText(binding) ? [html("b", {}, bindingText(binding))] : [])],
    ["False during", ({ from, to, ends }) => (ends ? [`${ends[0]}${from}, ${to}${ends[1]}`] : [])],
    ["Triggered", ({ trigger, ends }) => (ends ? [] : placeCell(trigger))],
    ["Until", stretchCell],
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
      const listed = cases.reduce((sum, own) => sum + stepsIn(own), 0);
      const count = total > listed ? `the first ${grouped(listed)} of ${grouped(total)}` : grouped(listed);
      const stretches = `, in ${grouped(cases.length)} stretch${cases.length === 1 ? "" : "es"}`;
      heading.textContent = `${title}: ${count}${listed > cases.length ? stretches : ""}`;
      [columns, chosenKey] = [everyColumn.filter(([, cell]) => cases.some((own) => cell(own).length > 0)), chosen];
      head.update(columns.map(([name]) => name));
      rows.update(cases);
    },
  };
}
