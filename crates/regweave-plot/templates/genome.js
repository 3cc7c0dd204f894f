// The plots along the genome. `atlas` is the data that src/atlas/packed.rs describes.

const atlas = JSON.parse(document.getElementById("atlas").textContent);
/** @param {Array} view */
const unpackView = ([chromosome, site, points, leftOut, groups]) => ({ chromosome, site, points, leftOut, groups });
/** The strongest first. */
const loci = atlas.loci.map(([response, chromosome, position, height, cells, view], index) => {
  return { index, response, chromosome, position, height, cells, view: view && unpackView(view) };
});

const CHROMOSOME_COLORS = ["#1f5f9f", "#8fb4d6"];
const LOCUS_COLOR = "#d55e00";
/** More loci than this would hide the tests of a Manhattan plot, so only the strongest are then marked. */
const MOST_MARKED = 1000;
const MARKED_OF_MANY = 200;
/** The most loci that it tries to name. */
const MOST_NAMED = 14;
/** With more responses than this, a map of loci has no room for their names. */
const MOST_ROWS_NAMED = 60;

const heightTitle = atlas.is_probability ? "Inclusion probability" : "−log₁₀ p";
const hasPositions = atlas.chromosomes.some(([name]) => name !== "");

/** @param {number} height */
function describeHeight(height) {
  if (atlas.is_probability) return `probability ${height.toFixed(2)}`;
  return `p = ${(10 ** -height).toExponential(0)}`;
}

/** @param {number} chromosome @param {number} position */
const describePlace = (chromosome, position) => (hasPositions ? `${atlas.chromosomes[chromosome][0]}:${position.toLocaleString("en")}` : "");

/** @param {string[]} lines */
const tipText = (lines) => lines.filter(Boolean).join("\n");

/** @param {number} low @param {number} top @returns {Scale} */
const heightScale = (low, top) => (atlas.is_probability ? { low: -0.03, high: 1.08, title: heightTitle } : evidenceScale(low, top, heightTitle));

// A lone chromosome starts where its points do, since its first markers may lie far from its start.
if (hasPositions && atlas.chromosomes.length === 1) {
  const [least] = extent([...atlas.tracks[0].points.map((point) => point[1]), ...loci.map((locus) => locus.position || Infinity)]);
  const [[, first, last]] = atlas.chromosomes;
  if (least < last) atlas.chromosomes[0][1] = Math.max(first, Math.floor(least - 0.02 * (last - least)));
}

/** Where each chromosome starts when they are laid end to end, and where the last one ends. */
const starts = [0];
for (const [, first, last] of atlas.chromosomes) starts.push(starts.at(-1) + last - first + 1);

/** @param {number} chromosome @param {number} position */
function along(chromosome, position) {
  const [, first, last] = atlas.chromosomes[chromosome];
  return starts[chromosome] + Math.min(Math.max(position, first), last) - first;
}

/** An axis from one position to another. @param {string} chromosome @param {number} low @param {number} high @param {number} width @returns {Scale} */
function stretchScale(chromosome, low, high, width) {
  if (chromosome === "") {
    const ticks = roundTicks(low, high, width / 85).filter(({ at }) => Number.isInteger(at) && at > 0);
    return { low, high, title: "Predictor, in the order of the columns", ticks };
  }
  const ticks = roundTicks(low / 1e6, high / 1e6, width / 95).map(({ at, label }) => ({ at: at * 1e6, label }));
  return { low, high, title: `Position on chromosome ${chromosome.replace(/^chr/i, "")} (Mb)`, ticks };
}

/** @param {number} width @returns {Scale} */
function genomeScale(width) {
  const margin = 0.01 * starts.at(-1) + 0.5;
  const whole = { low: -margin, high: starts.at(-1) + margin };
  if (atlas.chromosomes.length === 1) {
    const [name, first] = atlas.chromosomes[0];
    const stretch = stretchScale(name, first + whole.low, first + whole.high, width);
    return { ...stretch, ...whole, ticks: stretch.ticks.filter(({ at }) => hasPositions || at < first + starts[1]).map(({ at, label }) => ({ at: at - first, label })) };
  }

  const ticks = atlas.chromosomes.map(([name], at) => {
    return { at: (starts[at] + starts[at + 1]) / 2, label: shorten(name.replace(/^chr(?=.)/i, ""), 12) };
  });
  return { ...whole, title: "Chromosome", ticks };
}

/** @param {Object} locus @param {number} x @param {number} y @returns {Target} */
function locusTarget(locus, x, y) {
  const [response, lead] = locus.cells;
  const text = tipText([response, lead, describePlace(locus.chromosome, locus.position), describeHeight(locus.height)]);
  return { x, y, text, choose: () => document.dispatchEvent(new CustomEvent("locus", { detail: locus.index })) };
}

/** @param {HTMLElement} holder @param {Object} track */
function drawManhattan(holder, track) {
  const isOwn = (locus) => locus.chromosome !== null && (track.response === null || locus.response === track.response);
  const own = loci.filter(isOwn);
  const marked = own.length > MOST_MARKED ? own.slice(0, MARKED_OF_MANY) : own;
  const heights = [...track.points.map((point) => point[2]), ...marked.map((locus) => locus.height)];
  const [low, top] = extent([atlas.least_height, ...heights]);
  const plot = chart(holder, { height: 320, x: genomeScale(holder.clientWidth), y: heightScale(Math.floor(low), top) });

  const tests = track.points.map(([chromosome, position, height, name, response]) => {
    const text = tipText([atlas.responses[response], name, describePlace(chromosome, position), describeHeight(height)]);
    return { x: plot.x(along(chromosome, position)), y: plot.y(height), text, chromosome };
  });
  const size = tests.length < 100 ? 7 : 4;
  CHROMOSOME_COLORS.forEach((color, parity) => dots(plot, tests.filter((test) => test.chromosome % 2 === parity), color, size));

  const marks = marked.map((locus) => {
    const name = locus.cells[track.response === null && atlas.responses.length > 1 ? 0 : 1];
    return { ...locusTarget(locus, plot.x(along(locus.chromosome, locus.position)), plot.y(locus.height)), name };
  });
  dots(plot, marks, LOCUS_COLOR, marks.length >= MARKED_OF_MANY ? size : size + 3);
  nameSome(plot, marks.slice(0, Math.min(MOST_NAMED, holder.clientWidth / 60)));
  addTips(plot, [...marks, ...tests]);
}

/** @param {HTMLElement} holder @param {Object} track */
function drawQuantiles(holder, track) {
  const [, expected] = extent([1, ...track.quantiles.map((point) => point[0])]);
  const [, observed] = extent([expected, ...track.quantiles.map((point) => point[1])]);
  const x = { low: 0, high: 1.04 * expected, title: "Expected −log₁₀ p" };
  const plot = chart(holder, { height: 320, x, y: evidenceScale(0, observed, "Observed −log₁₀ p") });

  // On a scale of square roots, equality is a curve.
  const steps = Array.from({ length: 41 }, (_, step) => expected * (step / 40) ** 2);
  draw(plot.svg, "path", { d: "M" + steps.map((at) => `${plot.x(at)} ${plot.y(at)}`).join("L"), class: "guide" });
  dots(plot, track.quantiles.map(([across, up]) => ({ x: plot.x(across), y: plot.y(up) })), CHROMOSOME_COLORS[0], 4);
  if (track.inflation !== null) {
    draw(plot.svg, "text", { x: plot.box.left + 8, y: plot.box.top + 6, class: "name inflation" }, `Inflation factor λ = ${track.inflation.toFixed(2)}`);
  }
}

/** @param {HTMLElement} figure */
function showManhattan(figure) {
  const choice = figure.querySelector("select");
  for (const track of atlas.tracks) {
    choice.add(new Option(track.response === null ? "All responses" : shorten(atlas.responses[track.response], 40)));
  }
  choice.closest(".controls").hidden = atlas.tracks.length === 1;

  const redraw = () => {
    const track = atlas.tracks[choice.selectedIndex];
    const quantiles = figure.querySelector(".quantiles");
    quantiles.hidden = track.quantiles.length === 0;
    drawManhattan(figure.querySelector(".skyline"), track);
    if (!quantiles.hidden) drawQuantiles(quantiles, track);
  };
  choice.addEventListener("change", redraw);
  keepDrawn(figure, redraw);
}

/** The vertical axis of a map of loci, and each response's place on it, which is `null` if it has none. @param {number} width */
function responseAxis(width) {
  const responses = [...new Set(loci.map((locus) => locus.response))].sort((a, b) => a - b);
  const placed = responses.filter((response) => atlas.sites[response]);

  if (responses.length > MOST_ROWS_NAMED && 2 * placed.length > responses.length) {
    const height = Math.min(520, Math.max(width, 340));
    const scale = genomeScale(height);
    const isRoomy = (_, at) => scale.title !== "Chromosome" || (height * (starts[at + 1] - starts[at])) / starts.at(-1) > 11;
    const y = { ...scale, ticks: scale.ticks.filter(isRoomy), title: `The response's own ${scale.title[0].toLowerCase()}${scale.title.slice(1)}` };
    return { height, y, place: (response) => (atlas.sites[response] ? along(...atlas.sites[response]) : null) };
  }

  const rows = new Map(responses.map((response, row) => [response, -row]));
  const y = { low: 0.4 - responses.length, high: 0.6, title: "", ticks: [] };
  const place = (response) => rows.get(response);
  if (responses.length > MOST_ROWS_NAMED) {
    return { height: 520, y: { ...y, title: `${responses.length} responses, in their table's order` }, place };
  }

  y.ticks = responses.map((response) => ({ at: place(response), label: shorten(atlas.responses[response], width < 600 ? 14 : 30) }));
  const left = 20 + LETTER * extent(y.ticks.map(({ label }) => label.length))[1];
  return { height: 70 + 15 * responses.length, left, y, place };
}

/** @param {HTMLElement} holder */
function drawLocusMap(holder) {
  const { place, ...layout } = responseAxis(holder.clientWidth);
  const plot = chart(holder, { ...layout, x: genomeScale(holder.clientWidth) });
  for (let at = 1; at < atlas.chromosomes.length; at += 2) {
    const [x, end] = [plot.x(starts[at]), plot.x(starts[at + 1])];
    draw(plot.svg, "rect", { x, y: plot.box.top, width: end - x, height: plot.box.bottom - plot.box.top, class: "band" });
  }

  const shown = loci.filter((locus) => locus.chromosome !== null && place(locus.response) !== null);
  const marks = shown.map((locus) => locusTarget(locus, plot.x(along(locus.chromosome, locus.position)), plot.y(place(locus.response))));
  const size = marks.length > 1500 || holder.clientWidth < 600 ? 3 : 5;
  const strongest = Math.ceil(marks.length / 10);
  dots(plot, marks.slice(strongest), CHROMOSOME_COLORS[0], size);
  dots(plot, marks.slice(0, strongest), LOCUS_COLOR, size + 2);
  addTips(plot, marks);
}

document.querySelectorAll(".manhattan").forEach(showManhattan);
document.querySelectorAll(".locus-map").forEach((figure) => keepDrawn(figure, () => drawLocusMap(figure.querySelector(".chart"))));
