// The sequence diagram of events between federates.
/* global html, svg, scroller, reveal, slot, textWidth, fitted, clamp, firstWhere, stampText, mentions */
/* exported sequenceView */

const MESSAGE_HEIGHT = 23;

/** @typedef {{order: number, time: string, message?: Message, kind?: string, text?: string}} SequenceRow */

/**
 * The messages, with the scene's markers between them.
 * @type {(scene: Scene) => SequenceRow[]}
 */
function sequenceRows({ chart: { stamps }, messages, trigger, deadline, detected, cycle }) {
  /** @type {(stamp: number) => string} */
  const timeOf = (stamp) => (stamps[stamp] ? stampText(stamps[stamp][2], stamps[stamp][3]) : "");
  /** @type {(stamp: Maybe<number>, offset: number, kind: string, text: string) => SequenceRow[]} */
  const marker = (stamp, offset, kind, text) =>
    stamp == null ? [] : [{ order: stamp + offset, time: timeOf(stamp), kind, text }];
  const due = deadline && firstWhere(stamps.length, (at) => stamps[at][1] > deadline.x);
  return [
    ...(messages ?? []).map((message) => ({ order: message.stamp, time: timeOf(message.stamp), message })),
    ...marker(trigger, -0.1, "trigger", "▸ trigger"),
    ...marker(cycle, -0.2, "cycle", "↻ repeats for ever"),
    ...marker(due, -0.5, "deadline", "◆ deadline").map((row) => ({ ...row, time: deadline?.time ?? "" })),
    ...marker(detected, 0.1, "failure", deadline ? "× detected" : "× failure"),
  ].sort((a, b) => a.order - b.order);
}

/** @type {(exhibit: Exhibit) => SVGElement[]} */
function drawSequence(exhibit) {
  const [lifelines, rows] = [exhibit.lifelines ?? [], sequenceRows(exhibit)];
  const gutter = Math.max(40, ...rows.map(({ time }) => textWidth(time))) + 14;
  /** @type {(message: Message) => number} */
  const reach = ({ from, to }) => Math.max(1, ...to.map((own) => Math.abs(own - from)));
  const needs = rows.map(({ message }) => (message ? (textWidth(message.label) + 20) / reach(message) : 0));
  const spacing = clamp(
    Math.max(...needs, ...lifelines.map((name) => textWidth(name) + 24)),
    120,
    Math.max(150, 900 / lifelines.length),
  );
  /** @type {(lifeline: number) => number} */
  const xOf = (lifeline) => gutter + 60 + lifeline * spacing;
  /** @type {(message: Message) => boolean} */
  const isLocal = ({ from, to }) => to.every((own) => own === from);
  const overhangs = rows.some(({ message }) => message?.from === lifelines.length - 1 && isLocal(message));
  const [width, height] = [xOf(lifelines.length - 1) + (overhangs ? spacing : 70), rows.length * MESSAGE_HEIGHT + 6];

  /** @type {(message: Message, y: number) => SVGElement} */
  const drawMessage = (message, y) => {
    const { from, to, label } = message;
    const [start, others] = [xOf(from), to.filter((own) => own !== from).map(xOf)];
    const leftwards = others.length > 0 && others.every((x) => x < start);
    const stressed = mentions(label.slice(label.indexOf("(") + 1, -1), exhibit.fields);
    return svg(
      "g",
      { class: stressed ? "arrow taken" : "arrow" },
      svg("title", {}, `${lifelines[from]}.${label}`),
      svg("path", { d: others.map((x) => `M${start} ${y}H${x - Math.sign(x - start) * 6}`).join("") }),
      svg("path", { class: "head", d: others.map((x) => `M${x} ${y}l${-Math.sign(x - start) * 8} -3.5v7z`).join("") }),
      svg("circle", { class: "head", cx: start, cy: y, r: isLocal(message) ? 4 : 2.5 }),
      svg(
        "text",
        {
          class: `halo${leftwards ? " end" : ""}${stressed ? " strong" : ""}`,
          x: start + (leftwards ? -9 : 9),
          y: y + (isLocal(message) ? 4 : -5),
        },
        fitted(label, spacing * reach(message) - 16),
      ),
    );
  };
  const drawnRows = rows.map(({ time, message, kind, text = "" }, at) => {
    const y = (at + 1) * MESSAGE_HEIGHT - (message ? 5 : 9);
    const label = time !== rows[at - 1]?.time && svg("text", { class: "faint end", x: gutter - 8, y: y + 4 }, time);
    if (message) return svg("g", {}, label, drawMessage(message, y));
    const flag = svg("rect", { x: gutter, y: y - 8.5, width: textWidth(text) + 10, height: 17 });
    const pole = svg("path", { class: `pole ${kind}`, d: `M${gutter} ${y}H${width}` });
    return svg(
      "g",
      {},
      label,
      pole,
      svg("g", { class: `flag ${kind}` }, flag, svg("text", { x: gutter + 5, y: y + 4 }, text)),
    );
  });
  const heads = lifelines.map((name, at) => {
    const text = fitted(name, at === 0 || at === lifelines.length - 1 ? 136 : spacing - 20);
    const own = textWidth(text) + 16;
    const x = Math.min(xOf(at), width - own / 2);
    return svg(
      "g",
      { class: "state" },
      svg("title", {}, name),
      svg("rect", { x: x - own / 2, y: 2, width: own, height: 22, rx: 4 }),
      svg("text", { class: "middle strong", x, y: 17 }, text),
    );
  });
  const lines = svg("path", { class: "axis", d: lifelines.map((_, at) => `M${xOf(at)} 0V${height}`).join("") });
  return [
    svg("svg", { class: "heads", viewBox: `0 0 ${width + 2} 25` }, ...heads),
    svg("svg", { viewBox: `0 0 ${width + 2} ${height}` }, lines, ...drawnRows),
  ].map((picture) => {
    Object.assign(picture.style, { maxWidth: `${width}px`, minWidth: `${width * 0.8}px` });
    return picture;
  });
}

/** @returns {View<Exhibit>} */
function sequenceView() {
  const picture = slot(scroller("Sequence diagram"), drawSequence);
  const node = html("figure", { class: "sequence" }, html("h4", {}, "Events between federates"), picture.node);
  reveal(picture.node, ".flag");
  return {
    node,
    update(exhibit) {
      node.hidden = !exhibit.messages?.length;
      if (node.hidden) return;
      picture.update(exhibit);
      node.style.flexBasis = `max(400px, ${picture.node.querySelector("svg")?.style.minWidth} + 24px)`;
    },
  };
}
