// The charts, in Plotly.

const COLOURS = ["#2563eb", "#f59e0b", "#10b981", "#ef4444", "#8b5cf6", "#0891b2", "#db2777", "#64748b"];
const GREY = "#98a2b3";

function card(parent, title, note, wide = false) {
  const box = make("div", parent, { className: wide ? "card wide" : "card" });
  make("h2", box, { textContent: title });
  make("p", box, { className: "note", textContent: note || "\u00a0" });
  return box;
}

// Plotly reads tags in its labels, so users' names are escaped.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function plot(target, traces, xTitle, yTitle, more = {}) {
  const axis = (text, own) => ({ title: { text, standoff: 8 }, automargin: true, gridcolor: "#eef0f3", zeroline: false, ...own });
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

// Plotly measures its box at once, so the cards are all laid out before any is drawn.
function chart(parent, title, note, ...figure) {
  const target = make("div", card(parent, title, note), { className: "plot" });
  queueMicrotask(() => plot(target, ...figure));
}

const minutes = (seconds) => seconds.map((each) => each / 60);
const line = (name, x, y, style = {}) => ({ name, x, y, mode: x.length > 1 ? "lines" : "markers", line: { width: 2, ...style } });
const stack = (x, series) => Object.entries(series).map(([name, y]) => ({ ...line(name, x, y, { width: 0.5 }), stackgroup: "all" }));

function runCharts(grid, data) {
  const x = minutes(data.time_s), time = "time, min", links = data.links;
  const thinned = data.steps_per_point > 1 ? `Thinned: each point covers ${data.steps_per_point} steps.` : "";
  const throughput = [
    line("demand", x, data.demand_gbps, { color: GREY, dash: "dash" }),
    line("user links can carry", x, data.user_link_gbps, { color: COLOURS[1] }),
    line("delivered", x, data.delivered_gbps, { color: COLOURS[0] }),
  ];
  chart(grid, "Throughput against demand", thinned, throughput, time, "Gbps");
  chart(grid, "Handovers by cause", thinned, stack(x, data.handovers), time, "per second");
  const { "link report": reports, ...commands } = data.telemetry;
  const telemetry = [...stack(x, commands), ...(reports ? [line("link report (down)", x, reports, { color: GREY, dash: "dash" })] : [])];
  chart(grid, "Telemetry by kind", `Commands going up are stacked. ${thinned}`, telemetry, time, "bit/s", { showlegend: true });
  const solves = Object.entries(data.solves).flatMap(([slot, { solve_s, deadline_s }], at) => [
    { ...line(slot, x, solve_s, { color: COLOURS[at] }), connectgaps: true },
    { ...line(`${slot} deadline`, [x[0], x.at(-1)], [deadline_s, deadline_s], { color: COLOURS[at], dash: "dot" }), showlegend: false },
  ]);
  const logarithmic = { yaxis: { type: "log", dtick: 1, exponentformat: "SI", ticksuffix: "s" } };
  chart(grid, "Solve times against deadlines", `Dotted lines are deadlines. ${thinned}`, solves, time, "", logarithmic);
  if (links) {
    const note = `Of the beams that transmit. ${links.sampled && `Thinned to ${links.sampled}.`}`;
    chart(grid, "C/(N+I)", note, [{ type: "bar", name: "share", ...links.cnir }], "dB", "%");
    chart(grid, "MODCODs", note, [{ type: "bar", name: "share", ...links.modcods }], "", "%", { xaxis: { tickangle: -40, tickfont: { size: 10 } } });
  }
  const { name, flow, spare } = data.stations, place = name.map((_, at) => at + 1);
  const bars = [["carried", flow, COLOURS[0]], ["spare", spare, "#d0d5dd"]].map(([label, y, color]) => (
    { type: "bar", name: label, x: place, y, hovertext: name.map(asText), marker: { color } }
  ));
  chart(grid, "Station load", `Means over the run. Busiest: ${name.slice(0, 3).join(", ")}.`, bars, "stations, busiest first", "Gbps", { barmode: "stack" });
  const lengths = [["stays on a satellite", data.stays], ["gaps in service", data.gaps]].map(([label, { x, y }]) => line(label, x, y, { shape: "hv" }));
  chart(grid, "Stays and gaps", "The share that last no longer than this.", lengths, "seconds", "%", { showlegend: true });
  if (data.queue_depth.some(Boolean)) chart(grid, "Uplink queue", thinned, [line("waiting", x, data.queue_depth)], time, "commands");
  if (links) linkBudget(grid, links);
}

function linkBudget(grid, links) {
  const box = card(grid, "Link budget of one beam", `Others can be chosen with --beams. ${links.drawn && `Thinned to ${links.drawn}.`}`, true);
  const choice = make("select", box, { id: "beam", ariaLabel: "beam" }), pair = make("div", box, { className: "grid" });
  const [levels, rates] = [0, 1].map(() => make("div", pair, { className: "plot" })), x = minutes(links.time_s);
  links.beams.forEach((beam) => make("option", choice, { textContent: beam.label }));
  choice.onchange = () => {
    const beam = links.beams[choice.selectedIndex];
    const elevation = { ...line("elevation", x, beam.elevation_deg, { color: GREY, dash: "dot" }), yaxis: "y2" };
    const right = { yaxis2: { title: { text: "degrees" }, overlaying: "y", side: "right", range: [0, 90], dtick: 30, showgrid: false, automargin: true } };
    plot(levels, [line("C/N", x, beam.cnr_db), line("C/(N+I)", x, beam.cnir_db), line("attenuation", x, beam.attenuation_db), elevation], "time, min", "dB", right);
    plot(rates, [line("capacity", x, beam.capacity_mbps, { color: COLOURS[1] }), line("delivered", x, beam.delivered_mbps, { color: COLOURS[0] })], "time, min", "Mbps");
  };
  queueMicrotask(choice.onchange);
}

function comparisonCharts(grid, runs) {
  const variants = [...new Set(runs.map((run) => run.label))];
  const scatter = (key) => variants.map((label) => {
    const own = runs.filter((run) => run.label === label).map((run) => run.summary);
    return { name: label, mode: "markers", marker: { size: 13, opacity: 0.85 }, x: own.map((each) => each[key]), y: own.map((each) => each.delivered_gbps) };
  });
  const more = { hovermode: "closest", xaxis: { rangemode: "tozero" } }, note = "Up and to the left is better. A point is a run.";
  chart(grid, "Throughput against handovers", note, scatter("handovers_per_beam_per_1000s"), "handovers per beam per 1,000 s", "Gbps delivered", more);
  chart(grid, "Throughput against telemetry", note, scatter("telemetry_up_bps"), "uplink, bit/s", "Gbps delivered", more);
  const overTime = (pick) => runs.filter((run) => run.charts).map((run) => (
    line(run.label, minutes(run.charts.time_s), pick(run.charts), { color: COLOURS[variants.indexOf(run.label) % COLOURS.length] })
  ));
  chart(grid, "Throughput", "", overTime((data) => data.delivered_gbps), "time, min", "Gbps delivered");
  const handovers = (data) => data.time_s.map((_, at) => Object.values(data.handovers).reduce((sum, series) => sum + series[at], 0));
  chart(grid, "Handovers", "", overTime(handovers), "time, min", "per second");
}
