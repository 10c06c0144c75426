// Draws the figures as SVG, which needs no WebGL. SVG is slow past some thousands of markers, so each view shows one
// epoch per small cell of the plot: a lone outlier always appears, and zooming in brings back every epoch.
"use strict";

const CELL_PX = 1.5;
const MOST_MARKERS = 2500; // per trace
const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#3a4653" },
    margin: { l: 52, r: 8, t: 26, b: 40 },
    xaxis: { gridcolor: "#e8ecef", zerolinecolor: "#c9d0d7", automargin: true },
    yaxis: { gridcolor: "#e8ecef", zerolinecolor: "#c9d0d7", automargin: true, exponentformat: "none" },
    showlegend: false,
    hovermode: "closest",
    // On a phone a drag scrolls the page, until the zoom button is pressed.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  doubleClick: "autosize",
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};

const { figures, series } = JSON.parse(document.getElementById("data").textContent);
const plots = figures.map((figure, index) => ({ ...figure, element: document.getElementById(`figure${index}`) }));
const hidden = new Set();

function decode([width, encoded]) {
  const binary = atob(encoded);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new (width === 8 ? Float64Array : Float32Array)(bytes.buffer);
}

const isShown = (trace) => !hidden.has(trace.meta.series);
const columnOf = (trace, letter) => series[trace.meta.series][trace.meta[letter]];
const axisOf = (trace, letter) => `${letter}axis${(trace[`${letter}axis`] ?? letter).slice(1)}`;
const toNumber = (bound) => (typeof bound === "string" ? Date.parse(`${bound.replace(" ", "T")}Z`) : bound);

// The range that the user zoomed to, or else that of the data shown on this axis.
function viewRange(plot, axis) {
  const { range, autorange } = plot.layout[axis] ?? {};
  if (range && !autorange) return range.map(toNumber).sort((a, b) => a - b);
  let [low, high] = [Infinity, -Infinity];
  for (const trace of plot.data.filter((trace) => trace.meta && isShown(trace) && axisOf(trace, axis[0]) === axis)) {
    const values = columnOf(trace, axis[0]);
    for (let i = 0; i < values.length; i++) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
  }
  return [low, high];
}

function onePerCell(xs, ys, [left, right], [bottom, top], columns, rows) {
  const [xScale, yScale] = [columns / (right - left || 1), rows / (top - bottom || 1)];
  const taken = new Uint8Array((columns + 1) * (rows + 1));
  const kept = [];
  for (let i = 0; i < xs.length; i++) {
    if (!(xs[i] >= left && xs[i] <= right && ys[i] >= bottom && ys[i] <= top)) continue;
    const cell = Math.floor((xs[i] - left) * xScale) * (rows + 1) + Math.floor((ys[i] - bottom) * yScale);
    if (!taken[cell]) kept.push(i);
    taken[cell] = 1;
  }
  return kept;
}

function thinned(plot, trace) {
  if (!trace.meta) return trace;
  if (!isShown(trace)) return { ...trace, x: [], y: [] };
  const [xs, ys] = [columnOf(trace, "x"), columnOf(trace, "y")];
  const ranges = ["x", "y"].map((letter) => viewRange(plot, axisOf(trace, letter)));
  const [from, to] = plot.layout[axisOf(trace, "y")].domain ?? [0, 1];
  const sizePx = [plot.element.clientWidth, plot.element.clientHeight * (to - from)];
  for (let cellPx = CELL_PX; ; cellPx *= 1.4) {
    const kept = onePerCell(xs, ys, ...ranges, ...sizePx.map((px) => Math.ceil(px / cellPx)));
    if (kept.length > MOST_MARKERS) continue;
    const times = series[trace.meta.series].time;
    const text = kept.map((i) => new Date(times[i]).toISOString().slice(0, 23).replace(".000", "").replace("T", " "));
    // Plotly would read a time given as a number in the browser's own time zone.
    return { ...trace, text, x: trace.meta.x === "time" ? text : kept.map((i) => xs[i]), y: kept.map((i) => ys[i]) };
  }
}

async function draw(plot) {
  plot.drawing = true; // plotly reports our own change of range as it does the user's
  await Plotly.react(plot.element, plot.data.map((trace) => thinned(plot, trace)), plot.layout, CONFIG);
  plot.layout = plot.element.layout;
  plot.drawing = false;
}

// Figures over time zoom together.
function onZoom(plot, change) {
  if (plot.drawing || !plot.layout.xaxis || !Object.keys(change).some((key) => key.includes("range"))) return;
  const { type, range, autorange } = plot.layout.xaxis;
  for (const other of plots.filter((other) => other === plot || (type === "date" && other.layout.xaxis?.type === type))) {
    other.layout.xaxis = { ...other.layout.xaxis, range: [...range], autorange };
    draw(other);
  }
}

async function start() {
  for (const columns of Object.values(series)) {
    for (const name in columns) columns[name] = decode(columns[name]);
  }
  for (const plot of plots) plot.element.style.height = `${plot.layout.height}px`;
  for (const plot of plots) {
    plot.layout.template = TEMPLATE;
    await draw(plot);
    plot.element.on("plotly_relayout", (change) => onZoom(plot, change));
    await new Promise((painted) => setTimeout(painted));
  }
  for (const box of document.querySelectorAll("nav input")) {
    box.addEventListener("change", () => {
      hidden[box.checked ? "delete" : "add"](box.name);
      plots.forEach(draw);
    });
  }
  document.body.dataset.readyMs = Math.round(performance.now());
}

start();
