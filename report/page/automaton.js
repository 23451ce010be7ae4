// The picture of an assertion's automaton, laid out in columns by distance from the initial state.
/* global html, svg, code, scroller, slot, textWidth, wrapped, stampText */
/* exported automatonView */

const LINE_HEIGHT = 14;
const COLUMN_GAP = 26;
const ROW_GAP = 14;
const LOOP_HEIGHT = 24;
/** With more arrows than this, only those taken are labelled. The others tell their labels on hover. */
const MOST_LABELS = 40;
const MOST_MOVES = 8;

/**
 * All transitions from one state to another.
 * @typedef {{from: number, to: number, taken: boolean, title: string, lines: {text: string, taken: boolean}[]}} Arrow
 */

/**
 * A state, a label, or the place where an arrow passes a column. Since labels are laid out like states, none overlap.
 * @typedef {object} Box
 * @property {number} column
 * @property {number} width
 * @property {number} above Its extent above `y`, where its arrows meet it.
 * @property {number} below
 * @property {Box[]} neighbours
 * @property {number} x
 * @property {number} y
 */

/** @type {(column: number, width: number, above: number, below: number) => Box} */
const newBox = (column, width, above, below) => ({ column, width, above, below, neighbours: [], x: 0, y: 0 });

/** @type {(lines: {text: string}[]) => number} */
const linesWidth = (lines) => Math.max(0, ...lines.map(({ text }) => textWidth(text)));

/** @type {(automaton: Automaton, move: Move) => number[]} */
const targetsOf = ({ states }, { taken }) => [
  ...new Set(taken.flatMap(([from, at]) => states[from]?.transitions[at]?.to ?? [])),
];

/** @type {(automaton: Automaton, path: Move[]) => Arrow[]} */
function arrowsOf({ states }, path) {
  const used = new Set(path.flatMap(({ taken }) => taken.map(String)));
  const arrows = states.flatMap(({ transitions }, from) =>
    [...new Set(transitions.map(({ to }) => to))].map((to) => {
      const own = transitions.flatMap(({ terminal, postpones, to: target }, at) =>
        target === to ? [{ text: postpones ? `${terminal} ◷` : terminal, taken: used.has(String([from, at])) }] : [],
      );
      const lines = own.flatMap(({ text, taken }, at) =>
        wrapped(at > 0 ? `| ${text}` : text, from === to ? 290 : 240, 6).map((line) => ({ text: line, taken })),
      );
      return { from, to, taken: own.some(({ taken }) => taken), title: own.map(({ text }) => text).join("\n"), lines };
    }),
  );
  if (arrows.length > MOST_LABELS) for (const arrow of arrows) arrow.lines = arrow.lines.filter(({ taken }) => taken);
  return arrows;
}

/**
 * Gives each box its place, level with its neighbours as far as the others allow, and returns the size of the whole.
 * @type {(boxes: Box[]) => [number, number]}
 */
function arrange(boxes) {
  const count = Math.max(...boxes.map(({ column }) => column)) + 1;
  const columns = Array.from({ length: count }, (_, column) => boxes.filter((box) => box.column === column));
  for (const side of [-1, 1, -1, 1, -1]) {
    for (const column of side < 0 ? columns : [...columns].reverse()) {
      for (const box of column) {
        const near = box.neighbours.filter((other) => other.column === box.column + side);
        if (near.length > 0) box.y = near.reduce((sum, other) => sum + other.y, 0) / near.length;
      }
      column.sort((a, b) => a.y - b.y);
      let [free, pushed] = [-Infinity, 0];
      for (const box of column) {
        const y = Math.max(box.y, free + box.above);
        pushed += y - box.y;
        box.y = y;
        free = y + box.below + (box.width > 0 ? ROW_GAP : ROW_GAP / 2);
      }
      for (const box of column) box.y -= pushed / column.length;
    }
  }
  const top = Math.min(...boxes.map((box) => box.y - box.above)) - 6;
  let left = 26;
  for (const column of columns) {
    const width = Math.max(0, ...column.map((box) => box.width));
    for (const box of column) Object.assign(box, { x: left, y: box.y - top, width });
    left += width + COLUMN_GAP + Math.min(60, 2 * column.length);
  }
  return [left - COLUMN_GAP + 6, Math.max(...boxes.map((box) => box.y + box.below)) + 6];
}

/** @type {(lines: {text: string, taken?: boolean}[], x: number, top: number) => Child[]} */
const centredLines = (lines, x, top) =>
  lines.map(({ text, taken }, at) =>
    svg("text", { class: taken ? "middle strong" : "middle", x, y: top + LINE_HEIGHT * (at + 0.75) }, text),
  );

/** @type {(automaton: Automaton, path: Move[]) => SVGElement} */
function drawAutomaton(automaton, path) {
  const arrows = arrowsOf(automaton, path);
  const distances = new Map([[0, 0]]);
  for (const [state, distance] of distances) {
    for (const { to } of automaton.states[state].transitions) if (!distances.has(to)) distances.set(to, distance + 1);
  }
  const stuckAt = path.findIndex(({ taken }) => taken.length === 0);
  const stuck = stuckAt < 0 ? [] : stuckAt === 0 ? [0] : targetsOf(automaton, path[stuckAt - 1]);
  const visited = new Set([...stuck, ...arrows.flatMap(({ from, to, taken }) => (taken ? [from, to] : []))]);

  const states = automaton.states.map((state, number) => {
    const lines = wrapped(state.formula, 270, 7).map((text) => ({ text }));
    const loop = arrows.find(({ from, to }) => from === number && to === number);
    const [width, half] = [Math.max(96, linesWidth(lines) + 22), ((lines.length + 1) * LINE_HEIGHT + 14) / 2];
    const above = half + (loop ? LOOP_HEIGHT + loop.lines.length * LINE_HEIGHT : 0);
    const box = newBox(2 * (distances.get(number) ?? 0), Math.max(width, linesWidth(loop?.lines ?? [])), above, half);
    return { ...state, number, lines, loop, width, half, box };
  });
  const routes = arrows
    .filter(({ from, to }) => from !== to)
    .map((arrow) => {
      const [start, end] = [states[arrow.from].box, states[arrow.to].box];
      const way = end.column < start.column ? -1 : 1;
      const stops = [newBox(start.column + way, linesWidth(arrow.lines), arrow.lines.length * LINE_HEIGHT + 3, 0)];
      for (let column = start.column - 2; way < 0 && column > end.column; column--) stops.push(newBox(column, 0, 0, 0));
      [start, ...stops].forEach((box, at) => {
        const next = stops[at] ?? end;
        box.neighbours.push(next);
        next.neighbours.push(box);
      });
      return { arrow, stops, way };
    });
  const [width, height] = arrange([...states.map(({ box }) => box), ...routes.flatMap(({ stops }) => stops)]);

  /**
   * Where an arrow meets a state. Those on one side are spread out in the order in which they leave.
   * @type {(number: number, stop: Box, leaving: boolean) => [number, number]}
   */
  const port = (number, stop, leaving) => {
    const { box, width: own, half } = states[number];
    const side = box.neighbours.filter(({ column }) => column === stop.column).sort((a, b) => a.y - b.y);
    const offset = (leaving ? side.indexOf(stop) : side.lastIndexOf(stop)) - (side.length - 1) / 2;
    return [
      box.x + (box.width + (stop.column - box.column) * own) / 2,
      box.y + offset * Math.min(14, (2 * half - 14) / side.length),
    ];
  };
  /** @type {(arrow: Arrow, d: string, head: string, label: Child[]) => SVGElement} */
  const drawArrow = ({ taken, title }, d, head, label) =>
    svg(
      "g",
      { class: taken ? "arrow taken" : "arrow" },
      svg("title", {}, title),
      svg("path", { d }),
      svg("path", { class: "head", d: head }),
      ...label,
    );

  const drawnRoutes = routes.map(({ arrow, stops, way }) => {
    let [x, y] = port(arrow.from, stops[0], true);
    let d = `M${x} ${y}`;
    /** @type {(toX: number, toY: number) => void} */
    const curve = (toX, toY) => {
      d += `C${(x + toX) / 2} ${y} ${(x + toX) / 2} ${toY} ${toX} ${toY}`;
      [x, y] = [toX, toY];
    };
    // An arrow between two states of one column turns round under its label.
    const turns = states[arrow.from].box.column === states[arrow.to].box.column;
    for (const stop of stops) {
      curve(way > 0 ? stop.x : stop.x + stop.width, stop.y);
      d += `H${(x += way * stop.width)}`;
    }
    if (turns) d += `a2 2 0 0 1 0 4H${(x = stops[0].x)}`;
    if (turns) y += 4;
    const [[endX, endY], last] = [port(arrow.to, stops[stops.length - 1], false), turns ? -1 : way];
    curve(endX - last * 7, endY);
    const label = centredLines(arrow.lines, stops[0].x + stops[0].width / 2, stops[0].y - stops[0].above);
    return drawArrow(arrow, d, `M${endX} ${endY}l${-last * 8} -4v8z`, label);
  });
  const drawnStates = states.map(({ number, lines, loop, width: own, half, box, formula, may_end, dead }) => {
    const [middle, top] = [box.x + box.width / 2, box.y - half];
    /** @type {(inset: number) => SVGElement} */
    const border = (inset) =>
      svg("rect", {
        x: middle - own / 2 + inset,
        y: top + inset,
        width: own - 2 * inset,
        height: 2 * (half - inset),
        rx: 9 - inset,
      });
    const kinds = ["state", visited.has(number) && "visited", stuck.includes(number) && "stuck", dead && "dead"];
    const title = `q${number}${stuck.includes(number) ? " × stuck" : dead ? " dead" : ""}`;
    const loopLine = `M${middle - 12} ${top}c-12 -25 34 -27 26 -7`;
    return svg(
      "g",
      {},
      number === 0 &&
        drawArrow(
          { from: 0, to: 0, taken: false, title: "start", lines: [] },
          `M${middle - own / 2} ${box.y}h-24`,
          `M${middle - own / 2} ${box.y}l-8 -4v8z`,
          [],
        ),
      loop &&
        drawArrow(
          loop,
          loopLine,
          `M${middle + 11} ${top}l-0.5 -9l7.5 3z`,
          centredLines(loop.lines, middle, box.y - box.above),
        ),
      svg(
        "g",
        { class: kinds.filter(Boolean).join(" ") },
        svg("title", {}, formula),
        border(0),
        may_end && border(3),
        svg("text", { class: "middle strong", x: middle, y: top + 18 }, title),
        ...centredLines(lines, middle, top + 7 + LINE_HEIGHT),
      ),
    );
  });
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Automaton" },
    ...drawnRoutes,
    ...drawnStates,
  );
  // It may shrink a little to fit, but no further than it stays readable.
  Object.assign(picture.style, { maxWidth: `${width}px`, minWidth: `${width * 0.8}px` });
  return picture;
}

/**
 * The path in words, with steps that change nothing left out.
 * @type {(automaton: Automaton, path: Move[], times: string[]) => string}
 */
function pathText(automaton, path, times) {
  const places = path.map(
    (move) =>
      targetsOf(automaton, move)
        .map((state) => `q${state}`)
        .sort()
        .join(" or ") || "stuck",
  );
  const moves = places.flatMap((place, at) => (place === (places[at - 1] ?? "q0") ? [] : `${place} at ${times[at]}`));
  if (moves.length > MOST_MOVES) moves.splice(MOST_MOVES / 2, moves.length - MOST_MOVES, "…");
  return ["q0", ...moves].join(" → ");
}

/** @returns {View<{automaton?: Maybe<Automaton>, path?: Maybe<Move[]>, chart?: Chart}>} */
function automatonView() {
  const picture = slot(scroller("Automaton"), (/** @type {[Automaton, Move[]]} */ [automaton, path]) => [
    drawAutomaton(automaton, path),
  ]);
  const legend = slot(
    html("figcaption", { class: "note" }),
    (/** @type {[Automaton, string]} */ [{ states, clocks }, path]) => [
      path && html("div", {}, "Path taken, in bold: ", code(path)),
      ...(clocks ?? []).map((clock, at) =>
        html("div", {}, code(`clock${at + 1}`), " is the time since ", code(clock), " began."),
      ),
      "A state is what must hold from there on. A run may end in one with a double border.",
      states.some(({ transitions }) => transitions.some(({ postpones }) => postpones)) &&
        " ◷\u00a0postpones an eventuality.",
    ],
  );
  const node = html("figure", { class: "automaton" }, html("h4", {}, "Automaton"), picture.node, legend.node);
  return {
    node,
    update({ automaton, path, chart }) {
      node.hidden = !automaton?.states.length;
      if (!automaton?.states.length) return;
      const moves = path ?? [];
      const times = moves.map(({ stamp }) => stampText(chart?.stamps[stamp]?.[2] ?? "?", chart?.stamps[stamp]?.[3]));
      picture.update([automaton, moves]);
      // It shares a row with the sequence diagram only if it fits there whole.
      node.style.flexBasis = `max(400px, ${picture.node.querySelector("svg")?.style.minWidth} + 24px)`;
      legend.update([automaton, moves.length > 0 ? pathText(automaton, moves, times) : ""]);
    },
  };
}
