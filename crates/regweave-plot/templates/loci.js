// The table of loci, and the view of the one that is chosen.

/** The least r² with the lead that has each colour. */
const LINKAGE = [[0.8, "#d43f3a"], [0.6, "#eea236"], [0.4, "#5cb85c"], [0.2, "#46b8da"], [0, "#2b4b8f"]];
const LEAD_COLOR = "#9632b8";
/** The table shows this many rows at first, and this many more each time that it is asked. */
const PAGE_ROWS = 200;
/** A search for one position finds the leads within this many base pairs. */
const NEAR = 500_000;
/** Predictors without positions are all named if they are this few. */
const FEW_PREDICTORS = 20;

/** The lead comes first. @param {Object} locus */
const pointsOf = (locus) => (locus.view?.points ?? []).map(([name, offset, height, linkage, isInSet]) => {
  return { name, position: locus.position + offset, height, linkage: linkage / 100, isInSet: isInSet === 1 };
});

/** @param {Chart} plot @param {Object} locus @param {number} site */
function drawSite(plot, locus, site) {
  const x = plot.x(site);
  const isOnTheLeft = x < (plot.box.left + plot.box.right) / 2;
  draw(plot.svg, "path", { d: `M${x} ${plot.box.top - 8}V${plot.box.bottom}`, class: "guide site" });
  const place = { x: x + (isOnTheLeft ? 4 : -4), y: plot.box.top - 4, "text-anchor": isOnTheLeft ? "start" : "end" };
  draw(plot.svg, "text", { ...place, class: "name gene" }, shorten(locus.cells[0], 24));
}

/** @param {Chart} plot @param {Object} point @param {boolean} isLead */
function drawMarker(plot, { x, y, name, linkage, isInSet }, isLead) {
  const look = { "aria-label": name, class: `marker${isInSet ? " member" : ""}${isLead ? " lead" : ""}` };
  if (isLead) {
    draw(plot.svg, "path", { ...look, d: `M${x} ${y - 8}l7 8l-7 8l-7 -8z`, fill: LEAD_COLOR });
  } else {
    draw(plot.svg, "circle", { ...look, cx: x, cy: y, r: isInSet ? 5 : 3.5, fill: LINKAGE.find(([least]) => linkage >= least)[1] });
  }
}

/** @param {HTMLElement} holder @param {Object} locus */
function drawNeighbourhood(holder, locus) {
  const points = pointsOf(locus);
  const site = locus.view.site;
  const [first, last] = extent([...points.map((point) => point.position), site ?? locus.position]);
  const margin = Math.max(0.03 * (last - first), locus.view.chromosome === "" ? 0.7 : 500);
  const x = stretchScale(locus.view.chromosome, first - margin, last + margin, holder.clientWidth);
  const isNamed = locus.view.chromosome === "" && points.length <= FEW_PREDICTORS;
  if (isNamed) {
    x.ticks = points.map((point) => ({ at: point.position, label: shorten(point.name, 10) })).sort((a, b) => a.at - b.at);
  }

  const [, top] = extent(points.map((point) => point.height));
  const y = atlas.is_probability ? heightScale(0, 1) : { low: -0.02 * top, high: 1.12 * top, title: heightTitle };
  const plot = chart(holder, { height: 340, x, y });
  if (site !== null) drawSite(plot, locus, site);

  const [lead, ...others] = points.map((point) => {
    const place = locus.view.chromosome === "" ? "" : `${locus.view.chromosome}:${point.position.toLocaleString("en")}`;
    const linkage = `r² = ${point.linkage.toFixed(2)} with the lead`;
    const text = tipText([point.name, place, describeHeight(point.height), linkage, point.isInSet ? "in the credible set" : ""]);
    return { ...point, x: plot.x(point.position), y: plot.y(point.height), text };
  });
  others.sort((a, b) => a.isInSet - b.isInSet || a.linkage - b.linkage);
  for (const point of others) drawMarker(plot, point, false);
  drawMarker(plot, lead, true);
  nameSome(plot, [lead]);
  addTips(plot, [lead, ...others.reverse()]);
}

/** @param {HTMLElement} holder @param {Object} locus */
function drawGroups(holder, locus) {
  const groups = locus.view.groups.map(([label, count, low, lower, median, upper, high], at) => {
    return { label, count, low, lower, median, upper, high, at };
  });
  const [low, high] = extent(groups.flatMap((group) => [group.low, group.high]));
  const margin = 0.06 * (high - low) || 1;
  const letters = Math.floor((holder.clientWidth - 70) / groups.length / LETTER);
  const ticks = groups.map(({ at, label }) => ({ at, label: shorten(label, letters) }));
  const x = { low: -0.6, high: groups.length - 0.4, title: locus.cells[1], ticks };
  const plot = chart(holder, { height: 340, x, y: { low: low - margin, high: high + margin, title: locus.cells[0] } });

  const half = Math.min(24, 0.32 * (plot.x(1) - plot.x(0)));
  const targets = groups.map((group) => {
    const centre = plot.x(group.at);
    const box = { x: centre - half, y: plot.y(group.upper), width: 2 * half, height: plot.y(group.lower) - plot.y(group.upper) };
    draw(plot.svg, "path", { d: `M${centre} ${plot.y(group.low)}V${plot.y(group.high)}`, class: "axis" });
    draw(plot.svg, "rect", { ...box, class: "box" });
    draw(plot.svg, "path", { d: `M${centre - half} ${plot.y(group.median)}h${2 * half}`, class: "median" });
    draw(plot.svg, "text", { x: centre, y: plot.box.top - 4, "text-anchor": "middle" }, `n=${group.count}`);
    return { x: centre, y: plot.y(group.median), text: `${group.label}\nmedian ${group.median}` };
  });
  addTips(plot, targets);
}

/** @param {HTMLElement} figure @param {Object} locus */
function drawLocus(figure, locus) {
  const [response, lead] = locus.cells;
  figure.querySelector("h3").textContent = `${response} at ${lead}`;
  figure.querySelector(".views").hidden = !locus.view;

  const left = locus.view ? locus.view.leftOut : 0;
  let remark = "";
  if (!locus.view) remark = "To keep the page small, this locus is not drawn. A run with --responses and this response draws it.";
  if (left > 0) remark = `To keep the page small, ${left} more markers are not drawn. A run with --responses and this response draws them.`;
  figure.querySelector(".remark").textContent = remark;
  if (!locus.view) return;

  const groups = figure.querySelector(".groups");
  groups.hidden = locus.view.groups.length === 0;
  drawNeighbourhood(figure.querySelector(".neighbourhood"), locus);
  if (!groups.hidden) drawGroups(groups, locus);
}

/** Whether a locus is in a region such as 6:25000000-35000000, or near a position such as 6:31000000. @param {string} text */
function regionTest(text) {
  const region = /^(?:chr)?([^:\s]+):(\d+)?(?:-(\d+))?$/.exec(text.replaceAll(",", ""));
  if (!region) return () => false;

  const [, name, from, to] = region;
  const reach = to ? 0 : NEAR;
  const [low, high] = from ? [Number(from) - reach, Number(to ?? from) + reach] : [0, Infinity];
  const chromosome = atlas.chromosomes.findIndex(([own]) => own.toLowerCase().replace(/^chr/, "") === name);
  return (locus) => locus.chromosome === chromosome && locus.position >= low && locus.position <= high;
}

/** The loci whose response, lead or credible set has this text, or that lie there. @param {string} text */
function search(text) {
  const wanted = text.trim().toLowerCase();
  const isInRegion = regionTest(wanted);
  return loci.filter((locus) => {
    locus.names ??= [...locus.cells.slice(0, 2), ...pointsOf(locus).filter((point) => point.isInSet).map((point) => point.name)].join("\n").toLowerCase();
    return locus.names.includes(wanted) || isInRegion(locus);
  });
}

/** @param {HTMLElement} figure */
function showLoci(figure) {
  const input = figure.querySelector("input");
  const more = figure.querySelector("button");
  const table = figure.querySelector("table");
  const view = figure.querySelector(".view");
  if (!hasPositions) input.placeholder = "a response or a predictor";
  const state = { found: loci, rows: PAGE_ROWS, chosen: loci[0], order: (a, b) => a.index - b.index };

  /** @param {Object} locus */
  const choose = (locus) => {
    state.chosen = locus;
    for (const row of table.tBodies[0].rows) row.setAttribute("aria-selected", String(row.dataset.locus === String(locus.index)));
    view.hidden = false;
    drawLocus(figure, locus);
  };

  const list = () => {
    const body = document.createElement("tbody");
    for (const locus of state.found.slice(0, state.rows)) {
      const row = body.insertRow();
      row.tabIndex = 0;
      row.dataset.locus = locus.index;
      locus.cells.forEach((text, column) => Object.assign(row.insertCell(), { textContent: text, className: column < atlas.text_columns ? "s" : "n" }));
    }
    table.tBodies[0].replaceWith(body);
    more.hidden = state.found.length <= state.rows;
    figure.querySelector("output").textContent = `${state.found.length} of ${loci.length} found` + (more.hidden ? "" : `, ${state.rows} listed`);

    view.hidden = state.found.length === 0;
    if (!view.hidden) choose(state.found.includes(state.chosen) ? state.chosen : state.found[0]);
  };

  const refresh = () => {
    state.found = search(input.value).sort(state.order);
    state.rows = PAGE_ROWS;
    list();
  };

  input.addEventListener("input", refresh);
  more.addEventListener("click", () => {
    state.rows += PAGE_ROWS;
    list();
  });
  onSort(table, (column, compare) => {
    state.order = (a, b) => compare(a.cells[column], b.cells[column]);
    refresh();
  });

  table.addEventListener("click", (event) => {
    const row = event.target.closest("tbody tr");
    if (!row) return;
    choose(loci[row.dataset.locus]);
    figure.querySelector(".neighbourhood").scrollIntoView({ block: "nearest" });
  });
  table.addEventListener("keydown", (event) => {
    const row = event.target.closest("tbody tr");
    const next = { Enter: row, ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling }[event.key];
    if (!next) return;
    event.preventDefault();
    next.focus();
    choose(loci[next.dataset.locus]);
  });
  document.addEventListener("locus", (event) => {
    input.value = "";
    state.chosen = loci[event.detail];
    refresh();
    view.scrollIntoView({ block: "nearest" });
  });

  list();
  keepDrawn(figure, () => view.hidden || drawLocus(figure, state.chosen));
}

document.querySelectorAll(".loci").forEach(showLoci);
