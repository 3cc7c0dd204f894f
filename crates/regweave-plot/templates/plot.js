// Small charts that are drawn at the width of their figure, so that their text stays legible on a phone.

/** @typedef {{at: number, label: string}} Tick */
/** @typedef {{low: number, high: number, title: string, ticks?: Tick[], isRoot?: boolean}} Scale */
/** @typedef {{svg: SVGElement, x: (value: number) => number, y: (value: number) => number, box: Box}} Chart */
/** @typedef {{left: number, right: number, top: number, bottom: number}} Box */
/** @typedef {{x: number, y: number, text: string, choose?: () => void}} Target A point in pixels, and its tip. */

/** About the width of a letter in a chart, in pixels. */
const LETTER = 7;
/** The pointer is at a point if it is within this many pixels. */
const REACH = 14;

/** @param {Element} parent @param {string} tag @param {Object<string, string | number>} attributes @param {string} text */
function draw(parent, tag, attributes = {}, text = "") {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, String(value));
  shape.textContent = text;
  return parent.appendChild(shape);
}

/** @param {string} text @param {number} letters */
const shorten = (text, letters) => (text.length > letters ? text.slice(0, letters - 1) + "…" : text);

/** @param {number[]} values @returns {[number, number]} */
const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

/** Round numbers, about `count` of them. @param {number} low @param {number} high @param {number} count @returns {Tick[]} */
function roundTicks(low, high, count) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));

  const ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high && ticks.length <= 2 * count + 4; index++) {
    const at = index * step;
    ticks.push({ at, label: decimals > 6 || step >= 1e6 ? String(Number(at.toPrecision(6))) : at.toFixed(decimals) });
  }
  return ticks;
}

/** A scale of −log₁₀ p, which is a square root if a tall peak would flatten the rest. @param {number} low @param {number} top @param {string} title @returns {Scale} */
function evidenceScale(low, top, title) {
  const high = Math.max(top, low + 1);
  if (high <= 50) return { low, high: high + 0.08 * (high - low), title };

  const steps = [0, 2, 5, 10, 20, 50, 100, 200, 300].filter((at) => at >= low && at <= 1.15 * high);
  return { low, high: 1.15 * high, title, isRoot: true, ticks: steps.map((at) => ({ at, label: String(at) })) };
}

/** @param {Scale} scale @param {number} from @param {number} to @returns {(value: number) => number} */
function toPixels(scale, from, to) {
  const bend = scale.isRoot ? Math.sqrt : (value) => value;
  return (value) => from + ((to - from) * (bend(value) - bend(scale.low))) / (bend(scale.high) - bend(scale.low));
}

/** Puts empty axes in place of what `holder` had. @param {HTMLElement} holder @param {{height: number, x: Scale, y: Scale, left?: number}} layout @returns {Chart} */
function chart(holder, { height, x, y, left = 52 }) {
  const width = Math.max(holder.clientWidth, 240);
  const box = { left, right: width - 10, top: 16, bottom: height - 40 };
  holder.replaceChildren();
  const svg = draw(holder, "svg", { width, height, role: "img", "aria-label": `${y.title} by ${x.title}` });
  const made = { svg, box, x: toPixels(x, box.left, box.right), y: toPixels(y, box.bottom, box.top) };

  for (const { at, label } of y.ticks ?? roundTicks(y.low, y.high, (box.bottom - box.top) / 45)) {
    draw(svg, "path", { d: `M${box.left} ${made.y(at)}H${box.right}`, class: "grid" });
    draw(svg, "text", { x: box.left - 5, y: made.y(at) + 4, "text-anchor": "end" }, label);
  }

  let takenTo = -Infinity;
  for (const { at, label } of x.ticks ?? roundTicks(x.low, x.high, (box.right - box.left) / 75)) {
    const half = (LETTER * label.length) / 2;
    if (made.x(at) - half < takenTo + 2 || made.x(at) + half > width) continue;
    takenTo = made.x(at) + half;
    draw(svg, "path", { d: `M${made.x(at)} ${box.bottom}v4`, class: "axis" });
    draw(svg, "text", { x: made.x(at), y: box.bottom + 16, "text-anchor": "middle", class: "tick" }, label);
  }

  const across = shorten(x.title, Math.floor((box.right - box.left) / LETTER));
  const up = shorten(y.title, Math.floor((height - 30) / LETTER));
  draw(svg, "path", { d: `M${box.left} ${box.top}V${box.bottom}H${box.right}`, class: "axis" });
  draw(svg, "text", { x: (box.left + box.right) / 2, y: height - 6, "text-anchor": "middle", class: "title" }, across);
  draw(svg, "text", { transform: `translate(12 ${(box.top + box.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, up);
  return made;
}

/** Many dots of one colour, as one shape. @param {Chart} on @param {{x: number, y: number}[]} points @param {string} color @param {number} size */
function dots(on, points, color, size) {
  const d = points.map(({ x, y }) => `M${x.toFixed(1)} ${y.toFixed(1)}h0`).join("");
  draw(on.svg, "path", { d, stroke: color, "stroke-width": size, "stroke-linecap": "round", class: "dots" });
}

/** Writes each name above its point, unless an earlier one is in the way. @param {Chart} on @param {{x: number, y: number, name: string}[]} points */
function nameSome(on, points) {
  const taken = [];
  for (const point of points) {
    const name = shorten(point.name, 26);
    const half = (LETTER * name.length) / 2;
    const x = Math.min(Math.max(point.x, on.box.left + half), on.box.right - half);
    const y = point.y - 10;
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half + 6 && Math.abs(other.y - y) < 13)) continue;
    taken.push({ x, y, half });
    draw(on.svg, "text", { x, y, "text-anchor": "middle", class: "name" }, name);
  }
}

/** Shows the text of the target nearest to the pointer or the finger. Of two that coincide, the earlier wins. @param {Chart} on @param {Target[]} targets */
function addTips(on, targets) {
  const tip = on.svg.parentElement.appendChild(document.createElement("div"));
  tip.className = "tip";
  tip.hidden = true;

  /** @param {MouseEvent} event @returns {Target | undefined} */
  const show = (event) => {
    const frame = on.svg.getBoundingClientRect();
    let nearest;
    let least = REACH;
    for (const target of targets) {
      const distance = Math.hypot(frame.left + target.x - event.clientX, frame.top + target.y - event.clientY);
      if (distance < least - 0.5) [nearest, least] = [target, distance];
    }

    tip.hidden = !nearest;
    on.svg.style.cursor = nearest?.choose ? "pointer" : "";
    if (!nearest) return undefined;
    tip.textContent = nearest.text;
    tip.style.left = "0";
    tip.style.left = `${Math.max(0, Math.min(nearest.x + 10, frame.width - tip.offsetWidth))}px`;
    tip.style.top = `${nearest.y + 12}px`;
    return nearest;
  };
  on.svg.addEventListener("pointermove", show);
  on.svg.addEventListener("mouseleave", () => (tip.hidden = true));
  on.svg.addEventListener("click", (event) => show(event)?.choose?.());
}

/** Draws now, and again whenever the figure's width changes. @param {HTMLElement} figure @param {() => void} redraw */
function keepDrawn(figure, redraw) {
  redraw();
  let width = figure.clientWidth;
  new ResizeObserver(() => {
    if (figure.clientWidth === width) return;
    width = figure.clientWidth;
    redraw();
  }).observe(figure);
}
