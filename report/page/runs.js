// How often many runs violated an assertion: a bar with its interval, or one for each point of a sweep.
/* global html, svg, scroller, slot, fitted, grouped, counted */
/* exported runsView, runsText */

const SHARES = { width: 860, row: 26, left: 200, right: 250, bottom: 22 };

/** @type {(share: Exact) => string} */
const percent = (share) => `${Number((100 * Number(share)).toPrecision(3))}%`;

/** @type {(estimate: Estimate) => number} */
const shareOf = ({ violated, total }) => Number(violated) / Math.max(1, Number(total));

/** @type {(estimate: Estimate) => string} */
const settingsText = ({ settings }) =>
  Object.entries(settings ?? {})
    .map(([name, value]) => `${name}=${value}`)
    .join(", ");

/** @type {(estimate: Estimate) => string} */
function runsText(estimate) {
  const { violated, total, pending, interval } = estimate;
  const chance = Number(violated) > 0 ? percent(shareOf(estimate)) : `chance below ${percent(interval[1])}`;
  const parts = [`violated in ${grouped(violated)} of ${counted(total, "run")}`, chance, settingsText(estimate)];
  return [...parts, Number(pending) > 0 && `pending in ${grouped(pending)}`].filter(Boolean).join(" · ");
}

/** @type {(estimates: Estimate[]) => Element} */
function sharesChart(estimates) {
  const most = Math.max(...estimates.map(({ interval }) => Number(interval[1])), 1e-9);
  const [span, height] = [SHARES.width - SHARES.left - SHARES.right, estimates.length * SHARES.row];
  /** @type {(share: Exact) => number} */
  const x = (share) => SHARES.left + (span * Number(share)) / most;
  const rows = estimates.flatMap((estimate, at) => {
    const [y, [low, high]] = [(at + 0.5) * SHARES.row, estimate.interval];
    const label = fitted(settingsText(estimate) || "all runs", SHARES.left - 12);
    const figures = `${percent(shareOf(estimate))} (${percent(low)} to ${percent(high)})`;
    return [
      svg("text", { class: "title", x: SHARES.left - 8, y: y + 4, "text-anchor": "end" }, label),
      svg("rect", { class: "share", x: x(0), y: y - 8, width: x(shareOf(estimate)) - x(0), height: 16 }),
      svg("path", { class: "curve", d: `M${x(low)} ${y - 5}v10m0 -5H${x(high)}m0 -5v10` }),
      svg("text", { x: x(most) + 10, y: y + 4 }, figures),
    ];
  });
  const ticks = [0, most / 2, most].map((share) =>
    svg("text", { x: x(share), y: height + 14, "text-anchor": "middle" }, percent(share)),
  );
  return svg(
    "svg",
    {
      width: SHARES.width,
      height: height + SHARES.bottom,
      role: "img",
      "aria-label": "The share of runs that violate it",
    },
    svg("path", { d: `M${x(0)} 0V${height}H${x(most)}` }),
    ...rows,
    ...ticks,
  );
}

/** @type {(assertion: Pick<Assertion, "runs" | "sweep">) => Child[]} */
function runsFigure({ runs, sweep }) {
  if (!runs) return [];
  const { seeds, shown_seed, confidence, robustness: spread } = runs;
  const sentences = [
    `The lines are intervals with ${percent(confidence)} confidence.`,
    seeds.length > 0 && `The first seeds that violate it are ${seeds.join(", ")}.`,
    spread && `Its robustness goes from ${spread.min} to ${spread.max}, with the median ${spread.median}.`,
    `The rest is of the run with seed ${shown_seed}${settingsText(runs) && ` and ${settingsText(runs)}`}.`,
  ];
  return [
    html("h4", {}, "The share of runs that violate it"),
    scroller("Shares", sharesChart(sweep?.length ? sweep : [runs])),
    html("p", { class: "note" }, sentences.filter(Boolean).join(" ")),
  ];
}

/** @returns {View<Pick<Assertion, "runs" | "sweep">>} */
const runsView = () => slot(html("div", { class: "margins" }), runsFigure);
