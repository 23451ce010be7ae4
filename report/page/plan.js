// The plan view: where instances were, seen from above.
/* global html, svg, scroller, slot, fitted, textWidth, datumText, stampText, grouped */
/* exported planView */

const PLAN = { width: 520, height: 340, margin: 34 };
const METRES_PER_DEGREE = 111195;

/** @typedef {{step: number, time: string, x: number, y: number}} Position */

/**
 * Degrees become metres east and north of the first point, which is near enough for what one scene spans.
 * @type {(tracks: Track[]) => Position[][]}
 */
function flatPositions(tracks) {
  const [, , west, south] = tracks[0].points[0].map(Number);
  return tracks.map(({ points, geographic }) =>
    points.map(([step, time, x, y]) => {
      if (!geographic) return { step: Number(step), time, x: Number(x), y: Number(y) };
      // The short way round, also across the 180th meridian.
      const east = ((((Number(x) - west) % 360) + 540) % 360) - 180;
      return {
        step: Number(step),
        time,
        x: east * METRES_PER_DEGREE * Math.cos((south * Math.PI) / 180),
        y: (Number(y) - south) * METRES_PER_DEGREE,
      };
    }),
  );
}

/**
 * Both axes have one scale, so that distances are true.
 * @type {(positions: Position[]) => {scale: number, place: (position: Position) => number[]}}
 */
function planProjection(positions) {
  /** @type {(values: number[]) => number[]} */
  const range = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const [[left, right], [bottom, top]] = [range(positions.map(({ x }) => x)), range(positions.map(({ y }) => y))];
  const fit = Math.min(
    (PLAN.width - 2 * PLAN.margin) / (right - left),
    (PLAN.height - 2 * PLAN.margin) / (top - bottom),
  );
  const scale = Number.isFinite(fit) && fit > 0 ? fit : 1;
  return {
    scale,
    place: ({ x, y }) => [
      PLAN.width / 2 + (x - (left + right) / 2) * scale,
      PLAN.height / 2 - (y - (bottom + top) / 2) * scale,
    ],
  };
}

/** @type {(scale: number, geographic: boolean) => SVGElement} */
function scaleBar(scale, geographic) {
  const most = PLAN.width / 4 / scale;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = Number((([5, 2].find((factor) => factor * power <= most) ?? 1) * power).toPrecision(1));
  /** @type {(value: number) => string} */
  const number = (value) => (value < 1 ? String(value) : grouped(value));
  const metres = length >= 1000 ? `${number(length / 1000)} km` : `${number(length)} m`;
  const y = PLAN.height - 9;
  return svg(
    "g",
    {},
    svg("path", { class: "scale", d: `M10 ${y - 4}v4h${length * scale}v-4` }),
    svg("text", { class: "faint", x: 16 + length * scale, y }, geographic ? `${metres}; north is up` : number(length)),
  );
}

/**
 * The step that the dots show: that of the failure, or else the last.
 * @type {(scene: Scene) => Stamp | undefined}
 */
const shownStamp = ({ chart: { stamps }, detected }) => stamps[detected ?? stamps.length - 1];

/** @type {(exhibit: Exhibit) => SVGElement[]} */
function drawPlan(exhibit) {
  const tracks = exhibit.tracks ?? [];
  const positions = flatPositions(tracks);
  const { scale, place } = planProjection(positions.flat());
  const step = Number(shownStamp(exhibit)?.[0] ?? Infinity);
  const hasKinds = tracks.some(({ kind }) => kind !== tracks[0].kind);
  /** @type {(part: Position[]) => string} */
  const line = (part) => part.map((position, at) => `${at ? "L" : "M"}${place(position).join(" ")}`).join("");
  /** @type {number[][]} */
  const labels = [];

  const drawn = tracks.map(({ kind, key, bound, points }, at) => {
    const own = positions[at];
    const now = Math.max(0, own.filter((position) => position.step <= step).length - 1);
    const [x, y] = place(own[now]);
    const text = fitted(hasKinds ? `${kind} ${datumText(key)}` : datumText(key), 140);
    const left = x + 8 + textWidth(text) > PLAN.width ? x - 8 - textWidth(text) : x + 8;
    let baseline = y - 6;
    /** @type {(label: number[]) => boolean} */
    const collides = ([from, to, other]) =>
      left < to && from < left + textWidth(text) && Math.abs(other - baseline) < 12;
    while (labels.some(collides)) baseline += 12;
    labels.push([left, left + textWidth(text), baseline]);
    return svg(
      "g",
      { class: bound ? "track bound" : "track" },
      svg("title", {}, `${kind} ${datumText(key)}: ${points[now][2]}, ${points[now][3]} since time ${own[now].time}`),
      svg("path", { d: line(own.slice(0, now + 1)) }),
      svg("path", { class: "later", d: line(own.slice(now)) }),
      svg("circle", { cx: x, cy: y, r: bound ? 4.5 : 3 }),
      svg("text", { class: bound ? "halo strong" : "halo", x: left, y: baseline }, text),
    );
  });
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${PLAN.width} ${PLAN.height}` },
    scaleBar(scale, tracks[0].geographic),
    // The bound ones come first, and are to lie on top.
    ...drawn.reverse(),
  );
  picture.style.maxWidth = `${PLAN.width}px`;
  return [picture];
}

/** @returns {View<Exhibit>} */
function planView() {
  const [heading, picture] = [html("h4"), slot(scroller("Plan view"), drawPlan)];
  const node = html("figure", { class: "plan" }, heading, picture.node);
  return {
    node,
    update(exhibit) {
      node.hidden = !exhibit.tracks?.length;
      if (node.hidden) return;
      const stamp = shownStamp(exhibit);
      heading.textContent = stamp ? `From above, at time ${stampText(stamp[2], stamp[3])}` : "From above";
      picture.update(exhibit);
    },
  };
}
