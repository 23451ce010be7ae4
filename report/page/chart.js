// Stacked charts on one axis of superdense time.
/* global html, svg, button, keyed, slot, textWidth, fitted, clamp, firstWhere, counted, stampText, datumText, mentions */
/* exported chartView */

const DEFAULT_SERIES = 12;
/** The room that a step gets after another at the same time, if there is enough. */
const INDEX_WIDTH = 40;
/** The last value is drawn on for this far. */
const TAIL = 44;
/** The height of the band for an infinity. */
const BAND = 12;
const READOUT_ROWS = 14;

/**
 * The stamps, and after them a deadline that the run did not reach. A position on this line may be fractional.
 * @typedef {object} Timeline
 * @property {number[]} times
 * @property {number[]} hops How many steps so far came at the same time as the one before.
 */

/** @typedef {[from: number, to: number]} Span */

/**
 * @typedef {object} Scale
 * @property {number} left
 * @property {number} right
 * @property {number} perTime Pixels for a unit of time, on average over the view.
 * @property {(position: number) => number} pixel
 * @property {(pixel: number) => number} position
 * @property {(time: number, after?: boolean) => number} timePixel Before the steps at that time, or after them.
 */

/**
 * Consecutive points that start in one column of pixels. The last one's value lasts until `end`.
 * @typedef {{x: number, end: number, from: number, to: number}} Column
 */

/** @typedef {{series: Series, columns: Column[], scale: Scale, exhibit: Exhibit, top: number, tall: boolean}} Lane */
/** @typedef {{height: number, marks: Child[], ticks?: Child[]}} Drawing */

/** @type {(scene: Scene) => Timeline} */
function timelineOf({ chart: { stamps }, deadline }) {
  const times = stamps.map((stamp) => Number(stamp[1]));
  let count = 0;
  const hops = stamps.map((stamp, at) => (at > 0 && stamp[2] === stamps[at - 1][2] ? ++count : count));
  if (deadline && deadline.x > times[times.length - 1]) {
    times.push(deadline.x);
    hops.push(count);
  }
  return { times, hops };
}

/**
 * Shares the width between time and the steps that take none, so that the latter stay apart at any zoom.
 * @type {(line: Timeline, span: Span, superdense: boolean, left: number, right: number) => Scale}
 */
function scaleOf({ times, hops }, [from, to], superdense, left, right) {
  const last = times.length - 1;
  /** @type {(values: number[], position: number) => number} */
  const valueAt = (values, position) => {
    const whole = Math.floor(position);
    return whole === position
      ? values[whole]
      : values[whole] + (position - whole) * (values[whole + 1] - values[whole]);
  };
  const [start, room] = [left + 12, Math.max(40, right - left - 12 - TAIL)];
  const [firstTime, firstHop] = [valueAt(times, from), valueAt(hops, from)];
  const [duration, hopCount] = [valueAt(times, to) - firstTime, superdense ? valueAt(hops, to) - firstHop : 0];
  const share = duration > 0 ? Math.min(INDEX_WIDTH, (0.55 * room) / hopCount) : room / (hopCount || 1);
  const perHop = superdense ? share : 0;
  const perTime = duration > 0 ? (room - perHop * hopCount) / duration : room / (times[last] - times[0] || 1);
  /** @type {(time: number, hop: number) => number} */
  const place = (time, hop) => start + perTime * (time - firstTime) + perHop * (hop - firstHop);
  /** @type {Scale["pixel"]} */
  const pixel = (position) => place(valueAt(times, position), valueAt(hops, position));
  return {
    left,
    right,
    perTime: duration > 0 ? room / duration : perTime,
    pixel,
    position(x) {
      const next = firstWhere(last + 1, (at) => pixel(at) >= x);
      return next === 0 || next > last
        ? Math.min(next, last)
        : next - (pixel(next) - x) / (pixel(next) - pixel(next - 1));
    },
    timePixel(time, after = false) {
      const next = firstWhere(last + 1, (at) => (after ? times[at] > time : times[at] >= time));
      return place(time, hops[Math.min(next, last)]);
    },
  };
}

/** @type {(series: Series) => boolean} */
const isInstant = (series) => series.kind === "event" || Boolean(series.sparse);

/** @type {(series: Series) => string} */
const seriesKey = (series) =>
  `${series.kind === "truth" ? "truth" : isInstant(series) ? "event" : "value"} ${series.name}`;

/** @type {(value: Datum) => number} */
const numberOf = (value) => (value === "inf" ? Infinity : value === "-inf" ? -Infinity : Number(value ?? NaN));

/** @type {(value: Datum) => string} */
const numberText = (value) => (value === "inf" ? "∞" : value === "-inf" ? "−∞" : datumText(value));

/** @type {(number: number) => string} */
const shortNumber = (number) =>
  [String(number), String(Number(number.toPrecision(4)))].find((text) => text.length <= 6) ?? number.toExponential(1);

/** @type {(number: number) => number} */
const tenths = (number) => Math.round(number * 10) / 10;

/** @type {(kind: string, d: string) => Child} */
const stroke = (kind, d) => d && svg("path", { class: kind, d });

/** @type {(kind: string, x: number, y: number, text: string) => Child} */
const caption = (kind, x, y, text) => text && svg("text", { class: kind || null, x: tenths(x), y: tenths(y) }, text);

/** @type {(from: number, to: number, top: number, height: number) => string} */
const block = (from, to, top, height) =>
  `M${tenths(from)} ${top}H${tenths(Math.max(to, from + 1))}v${height}H${tenths(from)}z`;

/**
 * What is in view of a series. The work of drawing it then depends on the width, not on the number of points.
 * @type {(series: Series, scale: Scale, end: number) => Column[]}
 */
function columnsOf(series, scale, end) {
  const { points } = series;
  /** @type {(at: number) => number} */
  const xOf = (at) => (at < points.length ? scale.pixel(points[at][0]) : end);
  const first = firstWhere(points.length, (at) => xOf(at) >= scale.left);
  /** @type {Column[]} */
  const columns = [];
  for (let from = isInstant(series) ? first : Math.max(0, first - 1); from < points.length;) {
    const x = xOf(from);
    if (x > scale.right) break;
    let to = from + 1;
    while (from >= first && to < points.length && xOf(to) < Math.floor(x) + 1) to++;
    columns.push({ x: Math.max(x, scale.left), end: Math.min(xOf(to), scale.right), from, to });
    from = to;
  }
  return columns;
}

/** @type {(lane: Lane) => Drawing} */
function drawNumbers({ series: { points, sparse }, columns, scale, top, tall }) {
  let [least, most, above, below] = [Infinity, -Infinity, false, false];
  const extremes = columns.map(({ from, to }) => {
    let [low, high] = [Infinity, -Infinity];
    for (let at = from; at < to; at++) {
      const number = numberOf(points[at][1]);
      if (number < low) low = number;
      if (number > high) high = number;
      if (number === Infinity) above = true;
      else if (number === -Infinity) below = true;
      else if (!Number.isNaN(number)) [least, most] = [Math.min(least, number), Math.max(most, number)];
    }
    return [low, high];
  });
  const height = (most > least ? (tall ? 84 : 50) : 28) + (above ? BAND + 2 : 0) + (below ? BAND + 2 : 0);
  const [ceiling, floor] = [top + 15 + (above ? BAND + 2 : 0), top + height - 6 - (below ? BAND + 2 : 0)];
  /** @type {(number: number) => number} */
  const level = (number) => {
    if (!Number.isFinite(number)) return number > 0 ? top + 2 + BAND / 2 : top + height - 2 - BAND / 2;
    // Halved, since the difference of two large doubles may overflow.
    return tenths(
      most > least ? floor - ((number / 2 - least / 2) / (most / 2 - least / 2)) * (floor - ceiling) : floor - 2,
    );
  };

  let [line, endless, joined] = ["", "", false];
  /** @type {Child[]} */
  const labels = [];
  columns.forEach(({ x, end, to }, position) => {
    const [[low, high], value] = [extremes[position], points[to - 1][1]];
    const [number, column] = [numberOf(value), tenths(x)];
    if (sparse) {
      if (low <= high) line += `M${column} ${level(low)}h0M${column} ${level(high)}h0`;
    } else {
      if (low <= high) line += `${joined ? "V" : `M${column} `}${level(low)}V${level(high)}`;
      joined = !Number.isNaN(number);
      if (joined) line += `V${level(number)}H${tenths(end)}`;
      if (joined && !Number.isFinite(number)) endless += block(x, end, level(number) - BAND / 2, BAND);
    }
    if (Number.isFinite(number) && textWidth(String(value)) + 10 < end - x) {
      labels.push(caption("faint", x + 5, level(number) - 4, String(value)));
    }
  });
  const infinities = [above && Infinity, below && -Infinity].flatMap((number) => number || []);
  const bounds = most > least ? [least, most] : most === least ? [most] : [];
  return {
    height,
    marks: [
      ...infinities.map((number) => stroke("band", block(scale.left, scale.right, level(number) - BAND / 2, BAND))),
      stroke("endless", endless),
      stroke(sparse ? "dots" : "line", line),
      ...labels,
    ],
    ticks: [
      ...infinities.map((number) => caption("faint end", scale.left - 5, level(number) + 4, number > 0 ? "+∞" : "−∞")),
      ...bounds.map((number) => caption("faint end", scale.left - 5, level(number) + 4, shortNumber(number))),
    ],
  };
}

/**
 * The first values of each series, kept so that a value has one shade at any zoom and after any update.
 * @type {Map<string, Datum[]>}
 */
const shadedValues = new Map();

/** @type {(lane: Lane) => Drawing} */
function drawTexts({ series: { name, points }, columns, top }) {
  const shades = ["", "", "", ""];
  const known = shadedValues.get(name) ?? [];
  shadedValues.set(name, known);
  let changes = "";
  const labels = columns.map(({ x, end, from, to }) => {
    const value = points[to - 1][1];
    if (value != null || to - from > 1) changes += `M${tenths(x)} ${top + 4}v18`;
    if (value == null) return null;
    if (known.length < 32 && !known.includes(value)) known.push(value);
    shades[Math.max(0, known.indexOf(value)) % shades.length] += block(x, end, top + 4, 18);
    return caption("", x + 4, top + 17, fitted(datumText(value), end - x - 6));
  });
  return {
    height: 26,
    marks: [...shades.map((d, at) => stroke(`shade${at}`, d)), stroke("change", changes), ...labels],
  };
}

/** @type {(lane: Lane) => Drawing} */
function drawEvents({ series: { points }, columns, scale, exhibit, top }) {
  const events = columns.map(({ x, from, to }) => {
    const own = exhibit.fields && points.slice(from, to).find(([, data]) => mentions(String(data), exhibit.fields));
    const text = String((own ?? points[to - 1])[1] ?? "");
    return { x, stressed: Boolean(own), text: to - from > 1 ? `${text} (+${to - from - 1})`.trim() : text };
  });
  /** @type {(stressed: boolean) => string} */
  const arrows = (stressed) =>
    events
      .filter((event) => event.stressed === stressed)
      .map(({ x }) => `M${tenths(x)} ${top + 23}v-18m-3 5l3 -5l3 5`)
      .join("");
  let free = -Infinity;
  const labels = events.map(({ x, stressed, text }, position) => {
    if (x < free) return null;
    // The event in question is named even where its neighbours are in the way.
    const room = (events[position + 1]?.x ?? scale.right) - x - 10;
    const label = fitted(text, stressed ? clamp(room, 90, scale.right - x - 6) : room);
    free = x + textWidth(label);
    return caption(stressed ? "strong halo" : "faint", x + 6, top + 19, label);
  });
  return { height: 26, marks: [stroke("event", arrows(false)), stroke("event stressed", arrows(true)), ...labels] };
}

/**
 * True is a bar, false a line and not known a dotted line, so that colour is not needed.
 * @type {(lane: Lane) => Drawing}
 */
function drawTruths({ series: { points }, columns, top }) {
  let [truths, falsehoods, unknowns] = ["", "", ""];
  const labels = columns.map(({ x, end, from, to }) => {
    const value = points[to - 1][1];
    for (const own of new Set(points.slice(from, to).map((point) => point[1]))) {
      const until = own === value ? end : x + 1;
      if (own === true) truths += block(x, until, top + 3, 15);
      else if (own === false) falsehoods += block(x, until, top + 15, 3);
      else unknowns += `M${tenths(x)} ${top + 16.5}H${tenths(until)}`;
    }
    const text = String(value ?? "not known");
    return textWidth(text) + 6 < end - x && caption(value ? "" : "faint", x + 4, top + (value ? 14 : 12), text);
  });
  return {
    height: 22,
    marks: [stroke("true", truths), stroke("false", falsehoods), stroke("unsure", unknowns), ...labels],
  };
}

/**
 * Round times in view, as far apart as their labels need.
 * @type {(line: Timeline, scale: Scale, origin: number) => {ticks: {x: number, text: string}[], relative: boolean}}
 */
function timeTicks({ times }, scale, origin) {
  const rough = Math.max(1e-9, 70 / scale.perTime);
  const power = 10 ** Math.floor(Math.log10(rough));
  const spacing = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const places = clamp(-Math.floor(Math.log10(spacing) + 1e-9), 0, 9);
  // A double cannot hold both a large origin and a fine fraction.
  const relative = origin !== 0 && Math.abs(origin) / spacing > 1e14;
  const offset = relative ? 0 : origin;
  const position = scale.position(scale.left);
  const [whole, last] = [Math.floor(position), times[times.length - 1]];
  const first = times[whole] + (position - whole) * ((times[whole + 1] ?? last) - times[whole]);
  const ticks = [];
  let free = -Infinity;
  for (let count = 0; count < 60; count++) {
    const text = ((Math.ceil((first + offset) / spacing - 1e-6) + count) * spacing + 0).toFixed(places);
    const time = Number(text) - offset;
    const x = scale.timePixel(time);
    if (time > last + spacing / 1e6 || x + textWidth(text) / 2 > scale.right) break;
    if (x - textWidth(text) / 2 < free) continue;
    ticks.push({ x, text });
    free = x + textWidth(text) / 2 + 12;
  }
  if (last === times[0]) return { ticks: [{ x: scale.pixel(0), text: String(offset + last) }], relative };
  return { ticks, relative };
}

/**
 * The stretches in which time stands still, and the labels of their steps.
 * @type {(stamps: Stamp[], scale: Scale) => {stretches: Span[], labels: {x: number, text: string}[], crowded: boolean}}
 */
function superdenseTicks(stamps, scale) {
  /** @type {Span[]} */
  const stretches = [];
  /** @type {{x: number, text: string}[]} */
  const labels = [];
  let [free, crowded] = [scale.left > 80 ? 80 : 0, false];
  for (let from = Math.ceil(scale.position(scale.left)), to = from; from < stamps.length; from = to) {
    if (scale.pixel(from) > scale.right) break;
    const time = stamps[from][2];
    while (to < stamps.length && stamps[to][2] === time) to++;
    if (to - from === 1 && Number(stamps[from][3]) === 0) continue;
    const [start, end] = [scale.pixel(from), Math.min(scale.pixel(to - 1), scale.right)];
    if (to - from > 1 && scale.pixel(from + 1) - start < 8) crowded = true;
    if (end - start >= 4) stretches.push([start, end]);
    if (crowded) continue;
    let named = false;
    for (let at = from; at < to; at++) {
      const x = scale.pixel(at);
      const text = `${named ? "" : time}[${stamps[at][3]}]`;
      if (x + 10 > scale.right) break;
      if (x + 10 - textWidth(text) < free) continue;
      labels.push({ x, text });
      free = x + 13;
      named = true;
    }
  }
  return { stretches, labels: crowded ? [] : labels, crowded };
}

/**
 * The trigger, the deadline, the failure and the cycle: flags in as many rows as keep them apart.
 * @type {(scene: Scene, scale: Scale) => {height: number, draw: (bottom: number) => {under: Child[], over: Child[]}}}
 */
function sceneMarkers({ chart: { stamps }, trigger, deadline, detected, cycle }, scale) {
  /** @type {(kind: string, at: Maybe<number>, words: string) => {kind: string, x: number, text: string}[]} */
  const atStamp = (kind, at, words) =>
    at == null || !stamps[at]
      ? []
      : [{ kind, x: scale.pixel(at), text: `${words} ${stampText(stamps[at][2], stamps[at][3])}` }];
  const due = deadline && scale.timePixel(deadline.x, true);
  /** @type {number[]} */
  const rows = [];
  const flags = [
    ...atStamp("trigger", trigger, "▸ trigger"),
    ...(deadline && due != null ? [{ kind: "deadline", x: due, text: `◆ deadline ${deadline.time}` }] : []),
    ...atStamp("failure", detected, deadline ? "× detected" : "× failure"),
    ...atStamp("cycle", cycle, "↻ repeats for ever from"),
  ]
    .filter(({ x }) => x >= scale.left && x <= scale.right)
    .sort((a, b) => a.x - b.x)
    .map((flag, position, all) => {
      const width = textWidth(flag.text) + 10;
      const crowded = flag.x + width > (all[position + 1]?.x ?? scale.right);
      const start = crowded ? Math.max(0, flag.x - width) : flag.x;
      const open = rows.findIndex((free) => free <= start);
      const row = open < 0 ? rows.length : open;
      rows[row] = start + width;
      return { ...flag, start, width, top: row * 19 + 1 };
    });
  const height = rows.length * 19 + 3;
  /** @type {(kind: string, from: number, to: number, bottom: number) => Child} */
  const wash = (kind, from, to, bottom) =>
    to > scale.left &&
    from < scale.right &&
    stroke(`wash ${kind}`, block(Math.max(from, scale.left), Math.min(to, scale.right), height, bottom - height));
  return {
    height,
    draw: (bottom) => ({
      under: [
        trigger != null && due != null && wash("trigger", scale.pixel(trigger), due, bottom),
        cycle != null && wash("cycle", scale.pixel(cycle), scale.right, bottom),
        ...flags.map(({ kind, x, top }) => stroke(`pole ${kind}`, `M${tenths(x)} ${top}V${bottom}`)),
      ],
      over: flags.map(({ kind, text, start, width, top }) =>
        svg(
          "g",
          { class: `flag ${kind}` },
          svg("rect", { x: start, y: top, width, height: 17 }),
          caption("", start + 5, top + 12.5, text),
        ),
      ),
    }),
  };
}

/**
 * Writes `reference` for each place where `part` is plainly an operand of `whole`. Both are in fedmon's own spelling.
 * @type {(whole: string, part: string, reference: string) => string}
 */
function abbreviated(whole, part, reference) {
  let outside = part;
  while (/\([^()]*\)/.test(outside)) outside = outside.replace(/\([^()]*\)/g, "");
  const isCompound = / (and|or|xor|until|unless|release|M|since|backto|leadsto|->|<->)[ []/.test(outside);
  /** @type {(before: string, after: string) => boolean} */
  const isOperand = (before, after) => {
    const [opens, closes] = [/(^|(^|[ (])\()$/.test(before), /^($|\)($|\)| [a-z]| <?->))/.test(after)];
    if (!isCompound) return (opens || /([a-z\])]|->) $/.test(before)) && (closes || /^ ([a-z]|<?->)/.test(after));
    const isSide = (opens && after.startsWith(" -> ")) || (before.endsWith(" -> ") && closes);
    return (opens && closes) || (isSide && !outside.includes("->"));
  };
  return whole.replaceAll(part, (_, at) =>
    isOperand(whole.slice(0, at), whole.slice(at + part.length)) ? reference : part,
  );
}

/**
 * The lanes' names. If a subformula is too long, all are numbered, and the long ones refer to their parts by number.
 * @type {(shown: Series[], room: number) => string[]}
 */
function laneNames(shown, room) {
  const truths = shown.filter(({ kind }) => kind === "truth").map(({ name }) => name);
  const longestFirst = [...truths].sort((a, b) => b.length - a.length);
  /** @type {(name: string) => string} */
  const reference = (name) => `#${truths.indexOf(name) + 1}`;
  const short = truths.map((name) =>
    textWidth(`#00 ${name}`) <= room
      ? name
      : longestFirst.reduce((whole, part) => (part === name ? whole : abbreviated(whole, part, reference(part))), name),
  );
  const numbered = short.some((name, at) => name !== truths[at]);
  return shown.map(({ name, kind }) =>
    numbered && kind === "truth" ? `${reference(name)}: ${short[truths.indexOf(name)]}` : name,
  );
}

/**
 * @param {Exhibit} exhibit
 * @param {Series[]} shown
 * @param {string[]} names
 * @param {Scale} scale
 * @param {number} top
 * @param {boolean} narrow There is no room for names beside the lanes.
 */
function drawLanes(exhibit, shown, names, scale, top, narrow) {
  const last = scale.pixel(exhibit.chart.stamps.length - 1);
  /** @type {number[]} */
  const bottoms = [];
  const tall = shown.length <= 6 && !exhibit.fields;
  const nodes = shown.map((series, position) => {
    const truth = series.kind === "truth";
    const heading =
      truth && shown[position - 1]?.kind !== "truth" && caption("heading", 0, (top += 24) - 5, "Truth of each part");
    const beside = !narrow && textWidth(names[position]) <= (truth ? scale.left - 10 : Infinity);
    const nameTop = top;
    if (!beside) top += 15;
    const paint = truth
      ? drawTruths
      : series.kind === "number"
        ? drawNumbers
        : isInstant(series)
          ? drawEvents
          : drawTexts;
    const {
      height,
      marks,
      ticks = [],
    } = paint({ series, columns: columnsOf(series, scale, last + TAIL), scale, exhibit, top, tall });
    const room = !beside ? scale.right : scale.left - (ticks.length > 0 ? 50 : 8);
    const name = svg(
      "text",
      { class: "name halo", x: 0, y: beside ? top + height / 2 + 4 : nameTop + 13 },
      fitted(names[position], room),
      svg("title", {}, series.name),
    );
    bottoms.push((top += height));
    const failed = truth && series.name === exhibit.failed;
    const rule = stroke("rule", `M0 ${top + 0.5}H${scale.right}`);
    return svg(
      "g",
      { class: failed ? "lane failed" : "lane", "data-series": series.name },
      heading,
      rule,
      ...marks,
      ...ticks,
      name,
    );
  });
  return { nodes, bottoms, bottom: top };
}

/** @type {(series: Series, stamp: number) => string} */
function valueText(series, stamp) {
  const { points, kind } = series;
  const after = firstWhere(points.length, (at) => points[at][0] > stamp);
  /** @type {(value: Datum) => string} */
  const text = (value) =>
    kind === "number" ? numberText(value) : kind === "event" ? String(value || "occurs") : datumText(value);
  if (isInstant(series)) {
    const own = points.slice(
      firstWhere(after, (at) => points[at][0] >= stamp),
      after,
    );
    return own.map(([, value]) => text(value)).join("; ") || "–";
  }
  const value = points[after - 1]?.[1] ?? null;
  return kind === "truth" ? String(value ?? "not known") : text(value);
}

/**
 * The menu in which series are chosen. A choice is kept by name, so it outlasts a change of data.
 * @param {() => void} changed
 */
function seriesChooser(changed) {
  /** @type {Map<string, boolean>} */
  const choices = new Map();
  /** @type {Series[]} */
  let all = [];
  /** @type {Set<Series>} */
  let usual = new Set();
  /** @type {(series: Series) => boolean} */
  const isShown = (series) => choices.get(seriesKey(series)) ?? usual.has(series);
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter series" });
  const listed = () => all.filter(({ name }) => name.toLowerCase().includes(filter.value.toLowerCase()));
  /** @type {(some: Series[], shown: boolean) => void} */
  const choose = (some, shown) => {
    for (const series of some) choices.set(seriesKey(series), shown);
    refresh();
    changed();
  };
  const list = keyed(html("div", { class: "scroll" }), seriesKey, (/** @type {Series} */ first) => {
    const box = html("input", { type: "checkbox" });
    box.addEventListener("change", () => choose([first], box.checked));
    return { node: html("label", {}, box, first.name), update: (series) => void (box.checked = isShown(series)) };
  });
  const summary = html("summary");
  const actions = html(
    "div",
    {},
    filter,
    button("All", () => choose(listed(), true)),
    button("None", () => choose(listed(), false)),
  );
  const node = html("details", { class: "chooser" }, summary, html("div", { class: "menu" }, actions, list.node));
  function refresh() {
    summary.textContent = `Series: ${all.filter(isShown).length} of ${all.length}`;
    if (node.open) list.update(listed());
  }
  filter.addEventListener("input", refresh);
  node.addEventListener("toggle", refresh);
  node.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    node.open = false;
    summary.focus();
  });
  return {
    node,
    shown: () => all.filter(isShown),
    /** @param {Exhibit} exhibit */
    update({ chart, failed, fields }) {
      const truths = chart.series.filter(({ kind }) => kind === "truth");
      const names = chart.series.filter(({ kind }) => kind !== "truth");
      all = [...names, ...truths];
      // Around a violation, the fields of an event would only repeat its label.
      const telling = names.filter(({ sparse }) => !(fields && sparse));
      usual = new Set([
        ...telling.slice(0, DEFAULT_SERIES),
        ...truths.filter(({ name }, at) => at < DEFAULT_SERIES || name === failed),
      ]);
      refresh();
    },
  };
}

/**
 * @param {boolean} [superdense] How the switch starts.
 * @returns {View<Exhibit>}
 */
function chartView(superdense = true) {
  /** @type {Exhibit} */
  let exhibit = { chart: { stamps: [], series: [] } };
  /** Newer data waits while the user is zoomed in, since the steps in view may have dropped out of it. */
  let latest = exhibit;
  let line = timelineOf(exhibit);
  /** @type {Span | null} */
  let zoom = null;
  /** @type {Scale | null} */
  let scale = null;
  /** @type {number[]} */
  let bottoms = [];
  /** @type {string[]} */
  let names = [];
  /**
   * Where the read-out is: at a stamp by keyboard, or else under the pointer.
   * @type {{x: number, y: number, stamp?: number} | null}
   */
  let cursor = null;
  /** @type {{x: number, scale: Scale, span: Span, pans: boolean} | null} */
  let drag = null;
  let [width, frame] = [0, 0];

  const chooser = seriesChooser(draw);
  const toggle = html("input", { type: "checkbox", checked: superdense });
  const [lanes, axes] = [svg("svg", { "aria-hidden": "true" }), svg("svg", { class: "axes", "aria-hidden": "true" })];
  const [hair, brush] = [html("div", { class: "hair", hidden: true }), html("div", { class: "brush", hidden: true })];
  const readout = html("div", { class: "readout", role: "status", hidden: true });
  const keys = "Left and right read step by step, with Shift they pan. Plus and minus zoom, 0 resets.";
  const plot = html(
    "div",
    { class: "plot", tabindex: 0, role: "application", "aria-label": `Chart. ${keys}` },
    lanes,
    axes,
    hair,
    brush,
    readout,
  );
  const notes = slot(html("p", { class: "note" }), (/** @type {Child[]} */ texts) => [texts.filter(Boolean).join(" ")]);
  const tools = html(
    "div",
    { class: "tools" },
    chooser.node,
    html("label", {}, toggle, "Superdense time"),
    html("span", { class: "hint", title: keys }, "Drag or Ctrl+wheel to zoom, Shift+drag to pan"),
    html(
      "span",
      { class: "buttons" },
      button("←", () => pan(-0.25), "Pan left"),
      button("→", () => pan(0.25), "Pan right"),
      button("−", () => magnify(2), "Zoom out"),
      button("+", () => magnify(0.5), "Zoom in"),
      button("Reset", () => show(null)),
    ),
  );
  const node = html("div", { class: "chart" }, tools, plot, notes.node);

  /** @type {() => Span} */
  const span = () => zoom ?? [0, line.times.length - 1];

  function draw() {
    const { stamps, origin, thinned } = exhibit.chart;
    const shown = chooser.shown();
    notes.update([
      stamps.length === 0 ? "There are no steps to draw." : shown.length === 0 && "No series is shown.",
      exhibit.note,
      thinned &&
        `The chart is thinned to ${counted(stamps.length, "step")}: points were dropped, but spikes were kept.`,
      latest !== exhibit && "The chart is held while you are zoomed in. Reset it to see newer steps.",
    ]);
    plot.hidden = tools.hidden = stamps.length === 0;
    if (stamps.length === 0) return;

    width = node.clientWidth || 1000;
    const narrow = width < 640;
    names = laneNames(shown, narrow ? width : width * 0.3);
    const widths = shown.map(({ kind }, at) => textWidth(names[at]) + (kind === "number" ? 52 : 12));
    const gutter = Math.max(130, ...widths.filter((own, at) => shown[at].kind !== "truth" || own < width * 0.3));
    const own = (scale = scaleOf(line, span(), toggle.checked, narrow ? 46 : Math.min(gutter, width * 0.3), width));
    const markers = sceneMarkers(exhibit, own);
    const drawn = drawLanes(exhibit, shown, names, own, markers.height, narrow);
    const { under, over } = markers.draw(drawn.bottom);
    const { ticks, relative } = timeTicks(line, own, Number(origin ?? 0));
    const dense = toggle.checked && stamps.some((stamp) => Number(stamp[3]) > 0) ? superdenseTicks(stamps, own) : null;
    /** @type {(top: number, height: number) => Child} */
    const stretches = (top, height) =>
      stroke("dense", dense?.stretches.map(([from, to]) => block(from, to, top, height)).join("") ?? "");
    bottoms = drawn.bottoms;

    lanes.setAttribute("viewBox", `0 0 ${width} ${drawn.bottom + 1}`);
    const grid = stroke(
      "rule",
      ticks.map(({ x }) => `M${Math.round(x) + 0.5} ${markers.height}V${drawn.bottom}`).join(""),
    );
    lanes.replaceChildren(
      svg(
        "g",
        {},
        !dense?.crowded && stretches(markers.height, drawn.bottom - markers.height),
        grid,
        ...under,
        ...drawn.nodes,
        ...over,
      ),
    );

    /** @type {(marks: {x: number}[], y: number) => Child} */
    const axis = (marks, y) =>
      stroke("axis", `M${own.left} ${y}H${width}${marks.map(({ x }) => `M${tenths(x)} ${y}v4`).join("")}`);
    const timeAxis = svg(
      "g",
      { class: "time-axis" },
      axis(ticks, 0.5),
      caption("faint", 0, 16, relative && !narrow ? "time after origin" : "time"),
      ...ticks.map(({ x, text }) => caption("tick middle", x, 16, relative ? `+${text}` : text)),
    );
    const denseAxis =
      dense &&
      svg(
        "g",
        { class: "superdense-axis" },
        stretches(23, 4),
        axis(dense.labels, 23.5),
        !narrow && caption("faint", 0, 39, "superdense"),
        dense.crowded && caption("faint", own.left + 12, 39, "Zoom in to tell steps at one time apart."),
        ...dense.labels.map(({ x, text }) => caption("tick end", x + 10, 39, text)),
      );
    const originNote =
      relative && caption("faint", 0, dense ? 57 : 34, `origin = ${BigInt(Math.floor(Number(origin)))}`);
    axes.setAttribute("viewBox", `0 0 ${width} ${22 + (dense ? 23 : 0) + (relative ? 18 : 0)}`);
    axes.replaceChildren(svg("g", {}, timeAxis, denseAxis, originNote));
    read();
  }

  function drawSoon() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  }

  /** The stamp under the cursor. Of several in one place it is the last, whose values stay. */
  function stampAtCursor() {
    const [own, count] = [scale, exhibit.chart.stamps.length];
    if (!cursor || !own || count === 0) return null;
    if (cursor.stamp != null) return Math.min(cursor.stamp, count - 1);
    const nearest = own.pixel(Math.min(Math.round(own.position(cursor.x)), count - 1));
    const x = nearest < own.left || nearest > own.right ? cursor.x : nearest;
    return Math.max(0, firstWhere(count, (at) => own.pixel(at) > x) - 1);
  }

  function read() {
    const stamp = drag ? null : stampAtCursor();
    hair.hidden = readout.hidden = stamp == null;
    if (stamp == null || !scale || !cursor) return;
    const [shown, { y }] = [chooser.shown(), cursor];
    const lane = firstWhere(bottoms.length, (at) => bottoms[at] > y);
    const first = clamp(lane - READOUT_ROWS / 2, 0, shown.length - READOUT_ROWS);
    const rows = shown
      .slice(first, first + READOUT_ROWS)
      .map((series, at) =>
        html(
          "tr",
          { class: first + at === lane && "near" },
          html("th", {}, names[first + at]),
          html("td", {}, valueText(series, stamp)),
        ),
      );
    const [step, , time, index] = exhibit.chart.stamps[stamp];
    readout.replaceChildren(html("b", {}, `time ${time}[${index}]`), ` step ${step}`, html("table", {}, ...rows));
    const x = clamp(scale.pixel(stamp), scale.left, scale.right - 1);
    const [near, size] = [cursor.stamp == null ? cursor.x : x, readout.offsetWidth];
    hair.style.left = `${x}px`;
    readout.style.left = `${Math.max(0, near + size + 16 > width ? near - size - 16 : near + 16)}px`;
    readout.style.top = `${clamp(y - 20, 0, plot.offsetHeight - readout.offsetHeight)}px`;
  }

  /** @param {Span | null} wanted */
  function show(wanted) {
    if (wanted && wanted[1] - wanted[0] < 1e-3) return;
    zoom = wanted && (wanted[0] > 1e-6 || wanted[1] < line.times.length - 1 - 1e-6) ? wanted : null;
    if (!zoom && exhibit !== latest) {
      exhibit = latest;
      line = timelineOf(exhibit);
      chooser.update(exhibit);
    }
    draw();
  }

  /**
   * Shows what lies between two pixels, moved inwards if they reach past an end.
   * @type {(by: Scale, from: number, to: number) => void}
   */
  function showPixels(by, from, to) {
    const last = line.times.length - 1;
    const shift = Math.max(0, by.pixel(0) - from) - Math.max(0, to - by.pixel(last));
    const [start, end] = [from + shift, to + shift];
    if (to - from >= by.pixel(last) - by.pixel(0) - 0.5) show(null);
    else show([by.position(start), end >= by.pixel(last) - 0.01 ? last : by.position(end)]);
  }

  /** @type {(factor: number, around?: number) => void} */
  function magnify(factor, around) {
    if (!scale) return;
    const [from, to] = span().map(scale.pixel);
    const centre = clamp(around ?? (from + to) / 2, from, to);
    if (to > from) showPixels(scale, centre + (from - centre) * factor, centre + (to - centre) * factor);
    else show(null);
  }

  /** @param {number} share Of the width. */
  function pan(share) {
    if (!scale || !zoom) return;
    const [from, to] = zoom.map(scale.pixel);
    showPixels(scale, from + (to - from) * share, to + (to - from) * share);
  }

  /** @param {number} steps */
  function moveCursor(steps) {
    const [from, to] = span();
    const now = stampAtCursor();
    const stamp = clamp(now == null ? Math.ceil(from) : now + steps, 0, exhibit.chart.stamps.length - 1);
    cursor = { x: 0, y: cursor?.y ?? 0, stamp };
    const shift = Math.min(0, stamp - from) + Math.max(0, stamp - to);
    if (shift === 0) read();
    else show([Math.max(0, from + shift), Math.min(line.times.length - 1, to + shift)]);
  }

  /** @param {number} lanesDown */
  function moveLane(lanesDown) {
    const y = cursor?.y ?? 0;
    const lane = clamp(firstWhere(bottoms.length, (at) => bottoms[at] > y) + lanesDown, 0, bottoms.length - 1);
    if (cursor) cursor.y = (bottoms[lane] ?? 1) - 1;
    read();
  }

  function dismiss() {
    cursor = drag = null;
    brush.hidden = true;
    read();
  }

  /** @param {MouseEvent} event */
  function pointOf(event) {
    const box = plot.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  plot.addEventListener("pointerdown", (event) => {
    cursor = pointOf(event);
    read();
    if (!scale || event.button !== 0 || cursor.x < scale.left) return;
    drag = {
      x: cursor.x,
      scale,
      span: span(),
      pans: event.shiftKey || (event.pointerType === "touch" && zoom != null),
    };
    plot.setPointerCapture(event.pointerId);
  });
  plot.addEventListener("pointermove", (event) => {
    const point = pointOf(event);
    cursor = scale && point.x >= scale.left ? point : null;
    if (drag?.pans) {
      const [from, to] = drag.span.map(drag.scale.pixel);
      showPixels(drag.scale, from + drag.x - point.x, to + drag.x - point.x);
    } else if (drag) {
      const x = clamp(point.x, drag.scale.left, drag.scale.right);
      brush.hidden = false;
      Object.assign(brush.style, { left: `${Math.min(x, drag.x)}px`, width: `${Math.abs(x - drag.x)}px` });
    }
    read();
  });
  plot.addEventListener("pointerup", (event) => {
    const [ended, { x }] = [drag, pointOf(event)];
    [drag, brush.hidden] = [null, true];
    if (!ended || ended.pans || !scale || Math.abs(x - ended.x) < 6) return read();
    show([
      scale.position(Math.max(scale.left, Math.min(x, ended.x))),
      scale.position(Math.min(scale.right, Math.max(x, ended.x))),
    ]);
  });
  // A finger leaves as soon as it lifts, and what it tapped should stay readable.
  plot.addEventListener("pointerleave", (event) => event.pointerType === "touch" || dismiss());
  plot.addEventListener("pointercancel", dismiss);
  plot.addEventListener("blur", dismiss);
  plot.addEventListener("dblclick", () => show(null));
  plot.addEventListener(
    "wheel",
    (event) => {
      const sideways = event.shiftKey
        ? event.deltaX || event.deltaY
        : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
      if (event.ctrlKey || event.metaKey) magnify(Math.exp(clamp(event.deltaY / 150, -0.5, 0.5)), pointOf(event).x);
      else if (zoom && sideways) pan(sideways / width);
      else return;
      event.preventDefault();
    },
    { passive: false },
  );
  plot.addEventListener("keydown", (event) => {
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      ArrowLeft: () => (event.shiftKey ? pan(-0.25) : moveCursor(-1)),
      ArrowRight: () => (event.shiftKey ? pan(0.25) : moveCursor(1)),
      ArrowUp: cursor ? () => moveLane(-1) : undefined,
      ArrowDown: cursor ? () => moveLane(1) : undefined,
      "+": () => magnify(0.5),
      "=": () => magnify(0.5),
      "-": () => magnify(2),
      0: () => show(null),
      Escape: dismiss,
    };
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
  toggle.addEventListener("change", draw);
  new ResizeObserver(() => node.clientWidth > 0 && node.clientWidth !== width && drawSoon()).observe(node);

  return {
    node,
    update(next) {
      latest = next;
      show(zoom);
    },
  };
}
