// Building blocks shared by every view. Strings only ever become text nodes and attribute values, never markup.
/* exported CHARACTER, html, svg, code, button, slot, keyed, scroller, reveal, headRow, textWidth, fitted, wrapped, clamp,
   firstWhere, grouped, counted, stampText, datumText, mentions */

/** The width of a character in a picture, where all text is 11px monospace. */
const CHARACTER = 6.63;

/**
 * @template {Element} E
 * @param {E} node
 * @param {Attributes} attributes Those that are false or null are left out.
 * @param {Child[]} children
 * @returns {E}
 */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null && value !== false) node.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children) if (child) node.append(child);
  return node;
}

/** @type {<K extends keyof HTMLElementTagNameMap>(tag: K, attributes?: Attributes, ...children: Child[]) => HTMLElementTagNameMap[K]} */
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

/** @type {<K extends keyof SVGElementTagNameMap>(tag: K, attributes?: Attributes, ...children: Child[]) => SVGElementTagNameMap[K]} */
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(text: Maybe<string>) => HTMLElement} */
const code = (text) => html("code", {}, text);

/** @type {(titles: string[]) => HTMLElement} */
const headRow = (titles) => html("tr", {}, ...titles.map((title) => html("th", { scope: "col" }, title)));

/**
 * A box that scrolls, also by keyboard.
 * @type {(label: string, ...children: Child[]) => HTMLElement}
 */
const scroller = (label, ...children) =>
  html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": label }, ...children);

/**
 * Scrolls a box to its first match of `selector`, or else to its end, as soon as it has a size.
 * @type {(box: HTMLElement, selector: string) => void}
 */
function reveal(box, selector) {
  const sized = new ResizeObserver(() => {
    if (box.clientHeight === 0) return;
    const top = box.querySelector(selector)?.getBoundingClientRect().top;
    box.scrollTop += top == null ? box.scrollHeight : top - box.getBoundingClientRect().top - box.clientHeight / 3;
    sized.disconnect();
  });
  sized.observe(box);
}

/**
 * @param {string} text
 * @param {() => void} action
 * @param {string} [label] Its name, where the text is only a sign.
 */
function button(text, action, label) {
  const node = html("button", { type: "button", "aria-label": label, title: label }, text);
  node.addEventListener("click", action);
  return node;
}

/**
 * Fills a node, and again only when the data differs, so that a live update leaves selected text alone.
 * @template T
 * @param {HTMLElement} node
 * @param {(data: T) => Child[]} render
 * @returns {View<T>}
 */
function slot(node, render) {
  /** @type {string | undefined} */
  let shown;
  return {
    node,
    update(data) {
      const json = JSON.stringify(data ?? null);
      if (json === shown) return;
      shown = json;
      node.replaceChildren(...render(data).flatMap((child) => child || []));
    },
  };
}

/**
 * A list in which each key keeps its view for as long as it is listed.
 * @template T
 * @param {HTMLElement} node
 * @param {(item: T) => string} keyOf
 * @param {(item: T) => View<T>} make
 * @returns {View<T[]>}
 */
function keyed(node, keyOf, make) {
  /** @type {Map<string, View<T>>} */
  let views = new Map();
  return {
    node,
    update(items) {
      const [before, focused] = [views, document.activeElement];
      views = new Map();
      for (const item of items) {
        let key = keyOf(item);
        while (views.has(key)) key += "'";
        const view = before.get(key) ?? make(item);
        view.update(item);
        views.set(key, view);
      }
      for (const [key, view] of before) if (!views.has(key)) view.node.remove();
      let next = node.firstChild;
      for (const view of views.values()) {
        if (view.node === next) next = next.nextSibling;
        else insertKeepingScroll(node, view.node, next);
      }
      if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
    },
  };
}

/** @type {(parent: HTMLElement, node: HTMLElement, next: Node | null) => void} */
function insertKeepingScroll(parent, node, next) {
  const boxes = node.isConnected ? [...node.querySelectorAll(".scroll")] : [];
  const offsets = boxes.map((box) => ({ left: box.scrollLeft, top: box.scrollTop }));
  parent.insertBefore(node, next);
  boxes.forEach((box, position) => box.scrollTo(offsets[position]));
}

/**
 * East Asian characters and emoji take about two cells.
 * @type {(text: string) => number}
 */
const textWidth = (text) => CHARACTER * (text.length + (text.match(/[\u2e80-\ud7a3\uff00-\uff60]/g)?.length ?? 0));

/**
 * As much of the text as fits in a width; nothing if that is too little to read.
 * @type {(text: string, width: number) => string}
 */
function fitted(text, width) {
  if (textWidth(text) <= width) return text;
  const kept = [...text].slice(0, Math.max(0, Math.floor(width / CHARACTER) - 1));
  while (kept.length > 0 && textWidth(kept.join("")) + CHARACTER > width) kept.pop();
  return kept.length < 3 ? "" : `${kept.join("")}…`;
}

/** @type {(text: string, width: number, mostLines: number) => string[]} */
function wrapped(text, width, mostLines) {
  /** @type {string[]} */
  const lines = [];
  // A formula reads best broken before a connective, and worst after the comma of a bound or the colon of a field.
  const pieces = text.split(/ (?=(?:and|or|until|since|->) )/);
  for (const word of pieces.flatMap((piece) => (textWidth(piece) > width * 1.3 ? piece.split(/(?<![,:]) /) : piece))) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length === mostLines || (lines.length > 0 && textWidth(joined) <= width))
      lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines.map((line) => fitted(line, width * 1.3));
}

/** @type {(value: number, least: number, most: number) => number} */
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/**
 * The first position below `count` that passes, or `count`. All after one that passes must pass.
 * @type {(count: number, passes: (position: number) => boolean) => number}
 */
function firstWhere(count, passes) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** @type {(count: Maybe<Exact>) => string} */
const grouped = (count) => String(count ?? 0).replace(/\B(?=(\d{3})+$)/g, ",");

/** @type {(count: Maybe<Exact>, noun: string) => string} */
const counted = (count, noun) => `${grouped(count)} ${noun}${Number(count) === 1 ? "" : "s"}`;

/** @type {(time: Exact, index: Maybe<Exact>) => string} */
const stampText = (time, index) => (Number(index ?? 0) > 0 ? `${time}[${index}]` : String(time));

/** @type {(value: unknown) => string} */
const datumText = (value) =>
  value == null ? "unset" : value === "" || typeof value === "object" ? JSON.stringify(value) : String(value);

/**
 * Whether an event's data, written as `id: 7, x: 1`, has one of these fields.
 * @type {(data: string, fields: string[] | undefined) => boolean}
 */
const mentions = (data, fields) => fields?.some((field) => `, ${data}, `.includes(`, ${field}, `)) ?? false;
