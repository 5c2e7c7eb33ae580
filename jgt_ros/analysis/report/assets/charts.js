// What all plots share: the data, the look, and one zoom for every time axis.
"use strict";

const COLOUR = {
  ink: "#1c232b",
  quiet: "#59636e",
  rule: "#e8ebee",
  blue: "#0072b2",
  band: "rgba(86, 180, 233, 0.25)",
  budget: "rgba(86, 180, 233, 0.4)",
  vermilion: "#d55e00",
};

/** Turns {f8: base64} and {f4: base64} into arrays, as JSON.parse meets them. */
function unpack(_, value) {
  const packed = value?.f8 ?? value?.f4;
  if (typeof packed !== "string") return value;
  const { buffer } = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return Array.from("f8" in value ? new Float64Array(buffer) : new Float32Array(buffer));
}

const data = JSON.parse(document.getElementById("data").textContent, unpack);
const narrow = matchMedia("(max-width: 640px)").matches;
const touch = matchMedia("(pointer: coarse)").matches;
const LEFT = narrow ? 48 : 110; // the same for all, so that their time axes line up

/** Plotly reads tags and entities in every label, so users' names pass through here. */
const plain = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const withUnit = (name, unit) => plain(unit ? `${name} (${unit})` : name);
const sum = (first, second, factor = 1) => first.map((value, i) => value + factor * second[i]);
const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1] ?? 0;

function extent(values) {
  const finite = values.filter(Number.isFinite);
  return [Math.min(...finite), Math.max(...finite)];
}

/** A range that shows all of `core`, and as much of `extra` as leaves `core` legible. */
function frame(core, extra, reach) {
  let [low, high] = extent(core);
  const size = high - low || Math.abs(high) * 1e-6 || 1;
  const [least, most] = extent(extra);
  low = Math.min(low, Math.max(least, low - reach * size));
  high = Math.max(high, Math.min(most, high + reach * size));
  const margin = 0.06 * (high - low || size);
  return [low - margin, high + margin];
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 6 },
    gridcolor: COLOUR.rule,
    zeroline: false,
    automargin: true,
    exponentformat: "e",
    minexponent: 7,
    ...more,
  };
}

function line(name, x, y, colour, dash = "solid", more = {}) {
  return { name, x, y, mode: x.length > 1 ? "lines" : "markers", line: { color: colour, width: 1.5, dash }, ...more };
}

function band(name, x, low, high) {
  return {
    name,
    x: [...x, ...[...x].reverse()],
    y: [...high, ...[...low].reverse()],
    mode: "none",
    fill: "toself",
    fillcolor: COLOUR.band,
    hoverinfo: "skip",
  };
}

function child(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function draw(element, traces, height, layout) {
  // Plotly would return to the range that it last drew, which a shared zoom may have narrowed.
  const home = {};
  for (const name of ["xaxis", "yaxis", "yaxis2"].filter((name) => layout[name])) {
    const { range } = layout[name];
    Object.assign(home, range ? { [`${name}.range`]: [...range] } : { [`${name}.autorange`]: true });
  }
  if (element.classList.contains("timed")) home["xaxis.range"] = wholeRun();
  const goHome = () => Plotly.relayout(element, structuredClone(home));
  const reset = { name: "Show all", title: "Show all", icon: Plotly.Icons.home, click: goHome };
  const legendHeight = narrow && layout.showlegend !== false ? 19 * traces.length : 0;
  return Plotly.newPlot(
    element,
    traces,
    {
      height: height + legendHeight,
      margin: { l: LEFT, r: 10, t: Math.max(26, legendHeight), b: 36 },
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOUR.quiet },
      showlegend: true,
      legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom", maxheight: 200, bgcolor: "rgba(0, 0, 0, 0)" },
      dragmode: touch ? false : "zoom", // a finger should scroll the page until it asks to zoom
      hovermode: "closest",
      modebar: { bgcolor: "rgba(0, 0, 0, 0)", color: "#8b949e", activecolor: COLOUR.blue },
      ...layout,
    },
    {
      responsive: true,
      displaylogo: false,
      showTips: false,
      doubleClick: false,
      displayModeBar: touch || "hover",
      modeBarButtons: [["zoom2d", "pan2d", reset, ...(touch ? [] : ["toImage"])]],
    },
  ).then(() => element.on("plotly_doubleclick", goHome));
}

function wholeRun() {
  const [start, end] = data.span;
  return [start - (end - start) / 200, end + (end - start) / 200];
}

let timeRange = wholeRun();

/** Draws against time, with the resets marked, and joins the shared zoom. */
async function drawTimed(element, traces, height, layout) {
  const resets = data.resets.map((time) => ({
    type: "line", x0: time, x1: time, yref: "paper", y0: 0, y1: 1,
    line: { color: COLOUR.quiet, width: 1, dash: "dashdot" },
  }));
  if (resets.length) traces = [...traces, line("reset", [null, null], [null, null], COLOUR.quiet, "dashdot")];
  element.classList.add("timed");
  await draw(element, traces, height, {
    ...layout,
    xaxis: axis("", { range: [...timeRange], type: "linear", ticksuffix: " s", hoverformat: ".3f" }),
    shapes: [...(layout.shapes ?? []), ...resets],
  });
  element.on("plotly_relayout", () => {
    const { range } = element.layout.xaxis;
    if (String(range) === String(timeRange)) return;
    timeRange = [...range];
    for (const other of document.querySelectorAll(".timed")) {
      if (other !== element) Plotly.relayout(other, { "xaxis.range": [...timeRange] });
    }
  });
}

function clear(parent) {
  parent.querySelectorAll(".timed").forEach((element) => Plotly.purge(element));
  parent.replaceChildren();
}
