// The charts, in Plotly.

const COLOURS = ["#2563eb", "#f59e0b", "#10b981", "#ef4444", "#8b5cf6", "#0891b2", "#db2777", "#64748b"];
const GREY = "#98a2b3", TIME = "time, min";
const CAUSE_COLOURS = ["#475467", "#1d2939", "#a15c07", "#f97316", "#b42318", "#ef4444", "#7c3aed", "#facc15", "#a8a29e", "#f59e0b", "#db2777", "#3b82f6", "#0d9488", "#c084fc"];

function card(parent, title, note, wide = false) {
  const box = make("div", parent, { className: wide ? "card wide" : "card" });
  make("h2", box, { textContent: title });
  make("p", box, { className: "note", textContent: note || "\u00a0" });
  return box;
}

// Plotly reads tags in its labels, so users' names are escaped.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function plot(target, traces, xTitle, yTitle, more) {
  const axis = (text, own) => ({ title: { text: asText(text), standoff: 8 }, automargin: true, gridcolor: "#eef0f3", zeroline: false, ...own });
  const layout = {
    margin: { l: 50, r: 12, t: 28, b: 36 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#475467" },
    colorway: COLOURS,
    showlegend: traces.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    ...more,
    xaxis: axis(xTitle, more.xaxis),
    yaxis: axis(yTitle, { rangemode: "tozero", ...more.yaxis }),
  };
  Plotly.react(target, traces.map((each) => ({ ...each, name: asText(each.name) })), layout, { displayModeBar: false, responsive: true });
}

// A series with no values draws nothing, and a chart with no series is left out.
function chart(parent, title, note, traces, xTitle, yTitle, more = {}) {
  const drawn = traces.filter((each) => each?.y?.some(known));
  if (!drawn.length) return;
  const box = card(parent, title, note), target = make("div", box, { className: "plot" });
  const save = () => Plotly.downloadImage(target, { format: "svg", filename: title.toLowerCase().replace(/\W+/g, "-"), width: 720, height: 360 });
  make("button", box, { className: "save", textContent: "Save as SVG", onclick: save });
  // Plotly measures its box at once, so the cards are all laid out before any is drawn.
  queueMicrotask(() => plot(target, drawn, xTitle, yTitle, more));
}

function clearOut(box) {
  box.querySelectorAll(".plot").forEach((each) => Plotly.purge(each));
  box.replaceChildren();
}

const minutes = (seconds) => seconds.map((each) => each / 60);
const line = (name, x, y, style = {}) => ({ name, x, y, mode: x.length > 1 ? "lines" : "markers", line: { width: 2, ...style } });
const ifAny = (trace) => (trace.y?.some(Boolean) ? trace : null);
const stack = (x, series, colourOf = (_, at) => COLOURS[at]) =>
  Object.entries(series).map(([name, y], at) => ifAny({ ...line(name, x, y, { width: 0, color: colourOf(name, at) }), stackgroup: "all", fillcolor: colourOf(name, at) }));
const cumulative = (name, data, style) => data?.x.length && line(name, [data.x[0], ...data.x], [0, ...data.y], { shape: "hv", ...style });
const thinning = (data) => (data.steps_per_point > 1 ? `Thinned: each point covers ${data.steps_per_point} steps.` : "");
const NAMED = { showlegend: true }, SHARES = { ...NAMED, xaxis: { range: [-2, 102] }, yaxis: { range: [0, 102] } };

function serviceCharts(grid, data) {
  const x = minutes(data.time_s), colourOf = (name) => CAUSE_COLOURS[DATA.causes.indexOf(name)];
  const throughput = [line("demand", x, data.demand_gbps, { color: GREY, dash: "dash" }), line("delivered", x, data.delivered_gbps, { color: COLOURS[0] })];
  chart(grid, "Throughput against demand", thinning(data), throughput, TIME, "Gbps");
  chart(grid, "Unmet demand by cause", thinning(data), stack(x, data.unmet, colourOf), TIME, "Gbps", NAMED);
  const shares = [cumulative("demand met", data.met), cumulative("availability", data.availability)];
  const uneven = shares.filter((each) => each?.x?.[0] < 99);
  chart(grid, "How the locations fared", "The share of locations that had no more than this. A lower curve is better.", uneven, "%", "% of locations", SHARES);
  chart(grid, "Outages", "The share that lasted no longer than this.", [cumulative("outages", data.gaps, { color: COLOURS[3] })], "seconds", "% of outages", logarithmicIfWide(data.gaps.x));
}

const logarithmicIfWide = (x) => (x[0] > 0 && x.at(-1) / x[0] >= 30 ? { xaxis: { type: "log", exponentformat: "none", dtick: x.at(-1) / x[0] > 3000 ? 1 : "D2" } } : { xaxis: { rangemode: "tozero" } });

function handoverCharts(grid, data) {
  const { set, policy, failure } = data.handovers, note = "The share that lasted no longer than this.";
  const causes = { "the satellite set": set, "by choice": policy, "the satellite failed": failure };
  chart(grid, "Handovers by cause", thinning(data), stack(minutes(data.time_s), causes, (_, at) => COLOURS[[0, 1, 3][at]]), TIME, "per second", NAMED);
  if (data.interruptions?.x.some(Boolean)) {
    chart(grid, "Interruptions", note, [cumulative("interruptions", data.interruptions)], "seconds", "% of handovers", logarithmicIfWide(data.interruptions.x));
  }
  chart(grid, "Stays on a satellite", note, [cumulative("stays", data.stays)], "seconds", "% of stays");
}

function telemetryCharts(grid, data) {
  const x = minutes(data.time_s), { "link report": reports, ...commands } = data.telemetry;
  chart(grid, "Commands going up", thinning(data), stack(x, commands), TIME, "bit/s", NAMED);
  chart(grid, "Reports coming down", thinning(data), [line("reports", x, reports)], TIME, "bit/s");
  const queues = [line("commands", x, data.queue_depth), line("reports", x, data.report_queue_depth)].map(ifAny);
  chart(grid, "Queues", thinning(data), queues, TIME, "messages waiting", NAMED);
}

function linkCharts(grid, { links }) {
  if (!links) return;
  const note = `Of the beams that transmit. ${links.sampled && `Thinned to ${links.sampled}.`}`;
  chart(grid, "C/(N+I)", note, [{ type: "bar", name: "share", ...links.cnir }], "dB", "%");
  chart(grid, "MODCODs", note, [{ type: "bar", name: "share", ...links.modcods }], "", "%", { xaxis: { tickangle: -40, tickfont: { size: 10 } } });
}

function solveCharts(grid, data) {
  const x = minutes(data.time_s);
  const solves = Object.entries(data.solves).flatMap(([slot, { solve_s, deadline_s }], at) => [
    { ...line(slot, x, solve_s, { color: COLOURS[at] }), connectgaps: true },
    { ...line(`${slot} deadline`, [x[0], x.at(-1)], [deadline_s, deadline_s], { color: COLOURS[at], dash: "dot" }), showlegend: false },
  ]);
  const logarithmic = { yaxis: { type: "log", dtick: 1, exponentformat: "SI", ticksuffix: "s" } };
  chart(grid, "Solve times against deadlines", `Dotted lines are deadlines. ${thinning(data)}`, solves, TIME, "", logarithmic);
}
