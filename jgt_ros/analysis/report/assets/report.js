// The plots, in the order of the page.
"use strict";

const byId = (id) => document.getElementById(id);

const EPISODES = {
  faulty: { name: "lasting fault", fill: "#f6c7a3", edge: COLOUR.vermilion, pattern: "/" },
  conflict: { name: "conflict", fill: "#f0d3e3", edge: "#b0558a", pattern: "x" },
  silent: { name: "silent", fill: "#e3e7eb", edge: "#7d8792", pattern: "." },
};

function drawTimeline() {
  const rows = data.sensors.map((sensor, row) => ({ ...sensor, row }));
  const roomForWord = (data.span[1] - data.span[0]) * (narrow ? 0.3 : 0.09);
  const heard = rows.filter((sensor) => sensor.heard);
  const traces = [
    {
      name: "reporting",
      type: "bar",
      orientation: "h",
      base: heard.map((sensor) => sensor.heard[0]),
      x: heard.map((sensor) => sensor.heard[1] - sensor.heard[0]),
      y: heard.map((sensor) => sensor.row),
      width: 0.22,
      marker: { color: "#a9d6f2" },
      hoverinfo: "none",
    },
  ];
  for (const [status, look] of Object.entries(EPISODES).reverse()) {
    const spans = rows.flatMap((sensor) =>
      sensor.spans.filter((span) => span.status === status).map((span) => ({ ...span, sensor })),
    );
    if (!spans.length) continue;
    traces.push({
      name: look.name,
      type: "bar",
      orientation: "h",
      base: spans.map((span) => span.start),
      x: spans.map((span) => span.length),
      y: spans.map((span) => span.sensor.row),
      width: 0.68,
      text: spans.map((span) => (span.length > roomForWord ? span.kind : "")),
      textposition: "inside",
      insidetextanchor: "start",
      textangle: 0,
      constraintext: "none",
      textfont: { color: COLOUR.ink, size: 11, shadow: `0 0 3px ${look.fill}` },
      marker: {
        line: { color: look.edge, width: 1 },
        color: look.fill,
        pattern: { shape: look.pattern, bgcolor: look.fill, fgcolor: look.edge, fgopacity: 0.35, size: 7, solidity: 0.2 },
      },
      hovertext: spans.map((span) => plain(`${span.sensor.name}: ${span.words}`)),
      hoverinfo: "text",
    });
  }
  // All ticks are one broken line, which draws far faster than as many markers.
  const ticks = { x: [], y: [], hovertext: [] };
  for (const { name, row, spans, ticks: { time, count } } of rows) {
    time.forEach((at, i) => {
      const underBar = spans.some((span) => span.start <= at && at <= span.start + span.length);
      const words = plain(`${name}: ${count[i].toLocaleString("en")} refused at ${at.toFixed(2)} s`);
      ticks.x.push(at, at, null);
      ticks.y.push(row + (underBar ? 0.34 : -0.3), row + (underBar ? 0.48 : 0.3), null);
      ticks.hovertext.push(words, words, "");
    });
  }
  const tick = { symbol: "line-ns-open", color: COLOUR.ink };
  traces.push(
    { ...ticks, mode: "lines", line: { color: COLOUR.ink, width: 1 }, hoverinfo: "text", showlegend: false },
    { name: "refused reading", x: [null], y: [null], mode: "markers", marker: tick },
  );
  const letters = narrow ? 9 : 16;
  const label = (name) => (name.length > letters ? `…${name.slice(1 - letters)}` : name);
  const element = byId("timeline");
  return drawTimed(element, traces, 70 + rows.length * (rows.length > 12 ? 24 : 34), {
    barmode: "overlay",
    yaxis: axis("", {
      tickvals: rows.map((sensor) => sensor.row),
      ticktext: rows.map((sensor) => `${plain(label(sensor.name))} `),
      tickfont: { color: COLOUR.ink },
      range: [rows.length - 0.5, -0.5],
      fixedrange: true,
      showgrid: false,
    }),
  }).then(() =>
    element.on("plotly_click", ({ points: [point] }) => {
      select(Math.round(point.y));
      byId("residuals").scrollIntoView({ behavior: "smooth" });
    }),
  );
}

function drawNetwork({ edges, refused, episodes }) {
  const steps = (name, values, colour, dash, yaxis) => {
    const trace = line(name, edges, [...values, values.at(-1)], colour, dash, { yaxis });
    trace.line.shape = "hv";
    return trace;
  };
  const from0 = (values) => [0, 1.1 * Math.max(...values, 4)];
  const traces = [
    steps("lasting faults", episodes, COLOUR.vermilion, "solid", "y2"),
    steps("readings refused per second", refused, COLOUR.ink, "solid", "y"),
  ];
  traces[0].fill = "tozeroy";
  return drawTimed(byId("network"), traces, 280, {
    yaxis: axis("refused / s", { domain: [0, 0.46], range: from0(refused) }),
    yaxis2: axis("faults", { domain: [0.54, 1], range: from0(episodes), anchor: "x" }),
  });
}

function drawResiduals(element, sensor, series, withLegend) {
  const { time, residual, std, budget } = series;
  const refused = new Set(series.refused);
  const points = (name, wanted, marker) => ({
    name,
    x: time.filter((_, i) => refused.has(i) === wanted),
    y: residual.filter((_, i) => refused.has(i) === wanted),
    mode: "markers",
    marker,
  });
  const bound = std.map((value) => data.gate * value);
  const usual = median(bound);
  const traces = [
    band("gate", time, bound.map((value) => -value), bound),
    { ...band("budget", time, budget.map((value) => -value), budget), fillcolor: COLOUR.budget },
    points("reading", false, { color: COLOUR.blue, size: 3 }),
    points("refused", true, { symbol: "x-thin-open", color: COLOUR.vermilion, size: 5, line: { width: 1.3 } }),
  ];
  const shapes = sensor.spans.map((span) => ({
    type: "rect", x0: span.start, x1: span.start + span.length, yref: "paper", y0: 0, y1: 1,
    fillcolor: EPISODES[span.status].fill, opacity: 0.3, line: { width: 0 }, layer: "below",
  }));
  // While the estimate is still unknown, a huge residual says nothing and must not set the scale.
  const telling = residual.filter((_, i) => refused.has(i) || bound[i] < 5 * usual);
  const range = byId("near-bounds").checked
    ? [-2 * usual, 2 * usual]
    : frame([-usual, usual, ...telling], [], 0);
  return drawTimed(element, traces, sensor.residuals.length > 1 ? 210 : 290, {
    yaxis: axis(withUnit(series.name, series.unit), { range }),
    shapes,
    showlegend: withLegend,
  });
}

async function select(row) {
  const sensor = data.sensors[row];
  const [episodes, plots] = [byId("sensor-episodes"), byId("sensor-plots")];
  byId("sensor").value = row;
  byId("sensor-name").textContent = sensor.name;
  episodes.replaceChildren();
  sensor.spans.slice(0, 6).forEach((span) => child(episodes, "li", span.words));
  if (sensor.spans.length > 6) child(episodes, "li", "… and more in episodes.csv.", "quiet");
  clear(plots);
  const drawn = sensor.residuals.filter((series) => series.time.length);
  const plotted = drawn.map((series, i) => drawResiduals(child(plots, "div"), sensor, series, i === 0));
  const thinned = drawn.find((series) => series.time.length < series.of);
  if (!drawn.length) child(plots, "p", "It has no residuals to show.", "quiet");
  if (thinned) {
    const [kept, all] = [thinned.time.length, thinned.of].map((count) => count.toLocaleString("en"));
    child(plots, "p", `${kept} of ${all} readings are drawn: the lowest and highest of each stretch.`, "quiet");
  }
  await Promise.all(plotted);
}

/** The outlines of the 2σ ellipses, as one broken line. */
function ellipses([x, y, stdX, stdY, covariance]) {
  const outline = { x: [], y: [] };
  x.forEach((_, i) => {
    const along = stdX[i] ? covariance[i] / stdX[i] : 0; // Cholesky's factor of the covariance
    const across = Math.sqrt(Math.max(stdY[i] ** 2 - along ** 2, 0));
    for (let step = 0; step <= 36; step++) {
      const [cos, sin] = [Math.cos((step * Math.PI) / 18), Math.sin((step * Math.PI) / 18)];
      outline.x.push(x[i] + 2 * stdX[i] * cos);
      outline.y.push(y[i] + 2 * (along * cos + across * sin));
    }
    outline.x.push(null);
    outline.y.push(null);
  });
  return outline;
}

function drawPath(path) {
  const { x, y, anchors } = path;
  const beside = ([dx, dy]) => [sum(x, dx), sum(y, dy)];
  const [plainX, plainY] = beside(path.plain);
  const [trueX, trueY] = path.truth ? beside(path.truth) : [[], []];
  const hover = { hovertext: path.time.map((time) => `${time.toFixed(1)} s`) };
  const marks = (name, points, symbol) => ({
    name,
    x: points.map((point) => point.x),
    y: points.map((point) => point.y),
    hovertext: points.map((point) => plain(point.name)),
    mode: "markers",
    marker: { symbol, size: 9, color: "#fff", line: { color: COLOUR.ink, width: 1.5 } },
  });
  const traces = [
    { name: "±2σ", ...ellipses(path.ellipses), mode: "lines", line: { color: "#56b4e9", width: 1 }, fill: "toself", fillcolor: COLOUR.band, hoverinfo: "skip" },
    line("without exclusion", plainX, plainY, COLOUR.vermilion, "dot", hover),
    ...(path.truth ? [line("reference", trueX, trueY, COLOUR.ink, "dash", hover)] : []),
    line("estimate", x, y, COLOUR.blue, "solid", hover),
    marks("start", [{ x: x[0], y: y[0], name: "start" }], "circle"),
    ...(anchors.length ? [marks("anchor", anchors, "triangle-up")] : []),
  ];
  const rangeX = frame(x, [...plainX, ...trueX, ...anchors.map((point) => point.x)], 1);
  const rangeY = frame(y, [...plainY, ...trueY, ...anchors.map((point) => point.y)], 1);
  return draw(byId("path"), traces, narrow ? 340 : 480, {
    xaxis: axis(withUnit("x", path.unit), { range: rangeX }),
    yaxis: axis(withUnit("y", path.unit), { range: rangeY, scaleanchor: "x" }),
  });
}

function drawState(element, state, withLegend) {
  const { time, std } = state;
  const asDifference = byId("as-difference").checked;
  const value = asDifference ? time.map(() => 0) : state.value;
  const others = [["without exclusion", state.plain, COLOUR.vermilion, "dot"]];
  if (state.truth) others.push(["reference", state.truth, COLOUR.ink, "dash"]);
  const traces = [
    band("±2σ", time, sum(value, std, -2), sum(value, std, 2)),
    ...others.map(([name, apart, colour, dash]) => line(name, time, sum(value, apart), colour, dash)),
    line("estimate", time, value, COLOUR.blue),
  ];
  const [[low, high], spread] = [extent(value), 2 * median(std)];
  const extra = others.flatMap(([, apart]) => sum(value, apart));
  const range = frame([low - spread, high + spread], extra, asDifference ? 20 : 1);
  return drawTimed(element, traces, data.states.length > 2 ? 170 : 220, {
    yaxis: axis(withUnit(state.name, state.unit), { range }),
    showlegend: withLegend,
  });
}

/** A heading that opens on its plots, which are drawn only then. */
function fold(parent, title, isOpen, drawInto) {
  const details = child(parent, "details");
  child(details, "summary", title);
  details.open = isOpen;
  if (isOpen) return drawInto(details);
  details.addEventListener("toggle", () => drawInto(details), { once: true });
}

function drawStates() {
  const parent = byId("states");
  const wasOpen = [...parent.querySelectorAll("details")].map((details) => details.open);
  clear(parent);
  const groups = [...new Set(data.states.map((state) => state.group))];
  return Promise.all(
    groups.map((group, place) => {
      const states = data.states.filter((state) => state.group === group);
      const drawInto = (box) => Promise.all(states.map((state, i) => drawState(child(box, "div"), state, i === 0)));
      return group ? fold(parent, group, wasOpen[place] ?? !states[0].folded, drawInto) : drawInto(parent);
    }),
  );
}

const AXES = [[COLOUR.vermilion, "solid"], ["#009e73", "dash"], [COLOUR.blue, "dot"]];

function drawBias(element, { unit, series }) {
  const look = (i) => AXES[i % AXES.length];
  const traces = [
    ...series.map(({ time, value, std }, i) => ({
      ...band("", time, sum(value, std, -2), sum(value, std, 2)),
      fillcolor: `${look(i)[0]}22`,
      showlegend: false,
    })),
    ...series.map(({ name, time, value }, i) => line(plain(name), time, value, ...look(i))),
  ];
  // The first bands are those of a guess, and must not set the scale.
  const core = series.flatMap(({ value, std }) => [...value, value.at(-1) - 2 * std.at(-1), value.at(-1) + 2 * std.at(-1)]);
  return drawTimed(element, traces, 190, { yaxis: axis(withUnit("bias", unit), { range: frame(core, [], 0) }) });
}

function drawBiases() {
  return Promise.all(
    data.biases.map(({ name, plots }, i) =>
      fold(byId("biases"), name, i < 3, (box) => Promise.all(plots.map((plot) => drawBias(child(box, "div"), plot)))),
    ),
  );
}

function drawBound({ time, value, error, limit }) {
  const traces = [line("position bound", time, value, COLOUR.blue)];
  if (error) traces.push(line("error against the reference", time, error, COLOUR.ink, "solid", { line: { color: COLOUR.ink, width: 1 } }));
  if (limit) traces.push(line("limit", data.span, [limit, limit], COLOUR.vermilion, "dash"));
  // An outage widens the bound a hundredfold, which only a logarithmic axis shows beside the rest.
  const usual = median(value) || 1;
  const [least, most] = extent([...value, ...(error ?? []), limit ?? usual]);
  const yaxis = most > 20 * usual
    ? { type: "log", dtick: 1, tickformat: "~g", range: [Math.max(least, usual / 100) / 1.5, most * 1.5].map(Math.log10) }
    : { range: [0, 1.08 * most || 1] };
  return drawTimed(byId("bound-plot"), traces, 260, { yaxis: axis("horizontal (m)", yaxis) });
}

function drawConsistency({ time, value, low, high }) {
  const traces = [
    band("95% interval", time, low, high),
    line("innovation² / expected", time, value, COLOUR.blue),
  ];
  const decades = frame([-0.5, 0.5], [...value, ...low, ...high].map(Math.log10), 6);
  const steps = decades[1] - decades[0] > 3 ? { dtick: 1 } : { tickvals: [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100] };
  return drawTimed(byId("consistency"), traces, 240, { yaxis: axis("NIS", { type: "log", range: decades, ...steps }) });
}

async function main() {
  byId("sensor").onchange = byId("near-bounds").onchange = () => select(Number(byId("sensor").value));
  byId("as-difference").onchange = drawStates;
  for (const link of document.querySelectorAll("[data-row]")) {
    link.onclick = () => void select(Number(link.dataset.row));
  }
  const parts = [
    drawTimeline,
    () => data.network && drawNetwork(data.network),
    () => select(Number(byId("sensor").value)),
    () => data.path && drawPath(data.path),
    drawStates,
    () => data.bound && drawBound(data.bound),
    () => byId("biases") && drawBiases(),
    () => data.consistency && drawConsistency(data.consistency),
  ];
  for (const part of parts) {
    await part();
    await new Promise((resume) => setTimeout(resume)); // let the browser show what is ready
  }
  document.body.dataset.ready = "true";
}

main();
