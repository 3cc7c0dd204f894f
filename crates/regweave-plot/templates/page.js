"use strict";
// Users' text is only ever read from the page, and is never parsed as markup.

/** @param {string} text @returns {number} */
const toNumber = (text) => (text.trim() === "" ? NaN : Number(text.replace("−", "-").replace(/%$| ±.*/, "")));

/**
 * Calls `sort` when a column's title is clicked, with that column and a way to compare its cells.
 * @param {HTMLTableElement} table
 * @param {(column: number, compare: (a: string, b: string) => number) => void} sort
 */
function onSort(table, sort) {
  const titles = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator(undefined, { numeric: true });
  titles.forEach((title, column) => {
    const turn = () => {
      const isNumeric = title.classList.contains("n");
      const was = title.getAttribute("aria-sort");
      const sign = (was ? was === "descending" : !isNumeric) ? 1 : -1;
      sort(column, (a, b) => {
        if (!isNumeric) return sign * collator.compare(a, b);
        const [first, second] = [toNumber(a), toNumber(b)];
        return Number(isNaN(first)) - Number(isNaN(second)) || sign * (first - second) || 0;
      });
      titles.forEach((other) => other.removeAttribute("aria-sort"));
      title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    };
    title.tabIndex = 0;
    title.addEventListener("click", turn);
    title.addEventListener("keydown", (event) => event.key === "Enter" && turn());
  });
}

/** Lets a click on a column's title sort the rows by it. @param {HTMLTableElement} table */
function makeSortable(table) {
  onSort(table, (column, compare) => {
    const rows = [...table.tBodies[0].rows].map((row) => ({ row, text: row.cells[column].textContent }));
    rows.sort((a, b) => compare(a.text, b.text));
    table.tBodies[0].append(...rows.map(({ row }) => row));
  });
}

/** Adds zooming and dragging. @param {HTMLElement} figure @param {SVGSVGElement} svg */
function makeZoomable(figure, svg) {
  const box = svg.viewBox.baseVal;
  const whole = { x: box.x, y: box.y, width: box.width, height: box.height };
  /** @param {MouseEvent} event */
  const pointAt = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  /** @param {number} factor @param {{x: number, y: number}} at */
  const zoom = (factor, at = { x: box.x + box.width / 2, y: box.y + box.height / 2 }) => {
    const [x, y] = [at.x + (box.x - at.x) * factor, at.y + (box.y - at.y) * factor];
    Object.assign(box, factor ? { x, y, width: box.width * factor, height: box.height * factor } : whole);
  };
  figure.querySelectorAll("button").forEach((button) => button.addEventListener("click", () => zoom(Number(button.dataset.zoom))));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.15 : 1 / 1.15, pointAt(event));
  }, { passive: false });
  let grip = new DOMPoint();
  svg.addEventListener("pointerdown", (event) => (grip = pointAt(event)));
  svg.addEventListener("pointermove", (event) => {
    const at = pointAt(event);
    if (event.buttons === 1) Object.assign(box, { x: box.x + grip.x - at.x, y: box.y + grip.y - at.y });
  });
}

/** Adds searching and filtering. @param {HTMLElement} figure */
function makeExplorable(figure) {
  const svg = figure.querySelector("svg");
  const [search, slider] = figure.querySelectorAll("input");
  const nodes = [...svg.querySelectorAll("g")];
  const names = nodes.map((node) => node.firstElementChild.textContent);
  const edges = [...svg.querySelectorAll("line")].map((line) => {
    return { line, a: Number(line.dataset.a), b: Number(line.dataset.b), size: Math.abs(Number(line.dataset.weight)) };
  });
  slider.max = String(Math.ceil(100 * Math.max(0.01, ...edges.map((edge) => edge.size))) / 100);
  const update = () => {
    const [wanted, least] = [search.value.trim().toLowerCase(), Number(slider.value)];
    const isExact = names.some((name) => name.toLowerCase() === wanted);
    const found = names.map((name) => wanted !== "" && (isExact ? name.toLowerCase() === wanted : name.toLowerCase().includes(wanted)));
    const near = [...found];
    for (const { line, a, b, size } of edges) {
      const isLit = size >= least && (found[a] || found[b]);
      if (isLit) near[a] = near[b] = true;
      line.classList.toggle("weak", size < least);
      line.classList.toggle("lit", isLit);
      line.classList.toggle("dim", wanted !== "" && !isLit);
    }
    nodes.forEach((node, at) => {
      node.classList.toggle("found", found[at]);
      node.classList.toggle("dim", wanted !== "" && !near[at]);
    });
    const matches = wanted === "" ? "" : `; ${found.filter(Boolean).length} found`;
    const count = edges.filter((edge) => edge.size >= least).length;
    figure.querySelector("output").textContent = `${count} of ${edges.length} edges are at least ${least.toFixed(2)}${matches}`;
  };
  nodes.forEach((node, at) => node.addEventListener("click", () => {
    search.value = search.value === names[at] ? "" : names[at];
    update();
  }));
  [search, slider].forEach((input) => input.addEventListener("input", update));
  makeZoomable(figure, svg);
  update();
}

// A table whose rows continue one another, or that has no numbers, must keep its order. That of loci sorts itself.
[...document.querySelectorAll("table:not(.loci table)")].filter((table) => table.querySelector("th.n") && !table.querySelector(".same")).forEach(makeSortable);
document.querySelectorAll(".network").forEach(makeExplorable);
