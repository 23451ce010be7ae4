// A dense assertion's signals and its margin over the whole run, with the violated stretches shaded.
/* global html, svg, scroller, slot, fitted, bindingText */
/* exported marginView, marginText */

const MARGIN = { width: 860, row: 92, gap: 26, left: 64, right: 12, bottom: 24 };

/** @type {(number: number) => string} */
const fewDigits = (number) => String(Number(number.toPrecision(4)));

/** @type {(assertion: Pick<Assertion, "robustness" | "robustness_from">) => string} */
function marginText({ robustness, robustness_from: from }) {
  if (robustness == null) return "";
  const object = bindingText(from?.binding);
  return `${robustness}${from ? `, by ${from.atom} at time ${from.time}` : ""}${object ? `, for ${object}` : ""}`;
}

/**
 * One row of the chart. An infinite margin runs along the row's edge.
 * @type {(curve: Curve, top: number, x: (time: number) => number) => Element[]}
 */
function curveRow({ signal, points }, top, x) {
  const values = points.map(([, value]) => (value == null ? NaN : Number(String(value).replace("inf", "Infinity"))));
  const finite = [...values.filter(Number.isFinite), ...(signal == null ? [0] : [])];
  const [least, most] = [Math.min(...finite), Math.max(...finite)];
  const span = most - least || 1;
  /** @type {(value: number) => number} */
  const y = (value) =>
    top + MARGIN.row * (Number.isFinite(value) ? 0.92 - (0.84 * (value - least)) / span : Number(value < 0));
  let path = "";
  points.forEach(([time], at) => {
    const joins = at > 0 && !Number.isNaN(values[at - 1]);
    if (joins) path += `H${x(Number(time))}`;
    if (!Number.isNaN(values[at])) path += joins ? `V${y(values[at])}` : `M${x(Number(time))} ${y(values[at])}`;
  });
  const ticks = finite.length > 0 ? [...new Set([least, most])] : [];
  if (signal == null && ticks.every((tick) => Math.abs(y(tick) - y(0)) > 12)) ticks.push(0);
  const [left, right] = [MARGIN.left, MARGIN.width - MARGIN.right];
  return [
    svg("rect", { class: "frame", x: left, y: top, width: right - left, height: MARGIN.row }),
    svg("text", { class: "title", x: left, y: top - 6 }, fitted(signal ?? "margin", right - left)),
    ...ticks.map((tick) => svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, fewDigits(tick))),
    ...(signal == null ? [svg("path", { class: "zero", d: `M${left} ${y(0)}H${right}` })] : []),
    svg("path", { class: signal == null ? "curve own" : "curve", d: path }),
  ];
}

/** @type {(margins: Maybe<Margins>) => Child[]} */
function marginFigure(margins) {
  if (!margins?.curves.length) return [];
  const { start, curves, violated } = margins;
  const length = Math.max(...curves.map(({ points }) => Number(points.at(-1)?.[0] ?? 0))) || 1;
  /** @type {(time: number) => number} */
  const x = (time) => MARGIN.left + (time / length) * (MARGIN.width - MARGIN.left - MARGIN.right);
  const bottom = curves.length * (MARGIN.row + MARGIN.gap);
  const shades = violated.map(([from, to]) => {
    const [left, right] = [x(Number(from)), x(Number(to))];
    return svg("rect", {
      class: "shade",
      x: left,
      y: MARGIN.gap,
      width: Math.max(right - left, 1.5),
      height: bottom - MARGIN.gap,
    });
  });
  const times = [0, 0.25, 0.5, 0.75, 1].map((share) => {
    const anchor = share === 0 ? "start" : share === 1 ? "end" : "middle";
    const time = Number(start) + Number((share * length).toPrecision(6));
    return svg(
      "text",
      { x: x(share * length), y: bottom + 16, "text-anchor": anchor },
      String(Number(time.toPrecision(13))),
    );
  });
  const rows = curves.flatMap((curve, at) => curveRow(curve, MARGIN.gap + at * (MARGIN.row + MARGIN.gap), x));
  const title = "The signals and the margin over time";
  const size = { width: MARGIN.width, height: bottom + MARGIN.bottom };
  const picture = svg("svg", { ...size, role: "img", "aria-label": title }, ...shades, ...rows, ...times);
  return [html("h4", {}, title), scroller(title, picture)];
}

/** @returns {View<Maybe<Margins>>} */
const marginView = () => slot(html("div", { class: "margins" }), marginFigure);
