// Several variants side by side.

const HEADLINES = [
  "delivered_gbps", "demand_met", "demand_met_p05", "availability_mean", "outage_fraction", "latency_ms", "gateways_carrying",
  "handovers_per_beam_per_1000s", "interruption_mean_s", "telemetry_up_bps", "telemetry_down_bps", "stale_fraction", "deadline_misses", "violations",
];
const CURVES = {
  demand_met: ["Demand met", "%"],
  outage_fraction: ["Outage", "% of beam-time"],
  handovers_per_beam_per_1000s: ["Handovers", "per beam per 1,000 s"],
  telemetry_up_bps: ["Commands going up", "bit/s"],
};
const bars = (figures) => ({ type: "data", array: figures.map((each) => each?.margin ?? 0), thickness: 1, visible: figures.some((each) => each?.margin) });

function sweepCharts(grid, variants, { key, x, curve }) {
  const values = [...new Set(x)].sort((a, b) => a - b), wide = values[0] > 0 && values.at(-1) / values[0] >= 10;
  const xaxis = { ...(wide && { type: "log" }), ...(values.length <= 12 && { tickvals: values }) };
  for (const [name, [title, units]] of Object.entries(CURVES)) {
    const traces = [...new Set(curve)].map((label) => {
      const own = range(x.length).filter((at) => curve[at] === label).sort((a, b) => x[a] - x[b]), figures = own.map((at) => variants[at].figures[name]);
      return { name: label || title, mode: "lines+markers", x: own.map((at) => x[at]), y: figures.map((each) => each?.mean), error_y: bars(figures) };
    });
    chart(grid, `${title} against ${key}`, "", traces, key, units, { xaxis });
  }
}

function tradeOffCharts(grid, variants) {
  const points = (key) => variants.map(({ label, figures }) => ({
    name: label, mode: "markers", marker: { size: 12 }, x: [figures[key].mean], y: [figures.delivered_gbps.mean], error_x: bars([figures[key]]), error_y: bars([figures.delivered_gbps]),
  }));
  const more = { hovermode: "closest", xaxis: { rangemode: "tozero" } }, note = "Up and to the left is better.";
  chart(grid, "Throughput against handovers", note, points("handovers_per_beam_per_1000s"), "handovers per beam per 1,000 s", "Gbps delivered", more);
  chart(grid, "Throughput against telemetry", note, points("telemetry_up_bps"), "commands, bit/s", "Gbps delivered", more);
}

function overlaidCharts(grid, variants) {
  const colour = (at) => ({ color: COLOURS[at % COLOURS.length], dash: at < COLOURS.length ? "solid" : "dot" });
  const each = (name) => variants.map(({ label, charts }, at) => cumulative(label, charts[name], colour(at)));
  const first = variants.some(({ seeds }) => seeds > 1) ? "Of the first seed. " : "", longer = `${first}The share that lasted no longer than this.`;
  const unmet = DATA.causes.map((name, at) => {
    const y = variants.map(({ figures }) => figures[DATA.rows.filter(([, section]) => section === "Unmet")[at][0]]?.mean);
    return ifAny({ type: "bar", name, x: variants.map(({ label }) => asText(label)), y, marker: { color: CAUSE_COLOURS[at] } });
  });
  chart(grid, "Unmet demand by cause", "", unmet, "", "Gbps", { ...NAMED, barmode: "stack", xaxis: { type: "category" } });
  chart(grid, "Demand met, by location", `${first}The share of locations that had no more than this.`, each("met"), "% of demand met", "% of locations", SHARES);
  const lengths = variants.flatMap(({ charts }) => charts.gaps.x).sort((a, b) => a - b);
  chart(grid, "Outages", longer, each("gaps"), "seconds", "% of outages", { ...NAMED, ...logarithmicIfWide(lengths) });
  chart(grid, "Stays on a satellite", longer, each("stays"), "seconds", "% of stays", NAMED);
}

function showComparison(box, variants) {
  const grid = make("div", box, { className: "grid" }), seeds = Math.max(...variants.map((each) => each.seeds)), { keys } = variants[0];
  const notes = [keys.length && `The columns are values of ${keys.join(", ")}.`, seeds > 1 && `Each figure is the mean of ${seeds} seeds, ± its 95% confidence interval.`];
  figureTable(card(grid, "Side by side", notes.filter(Boolean).join(" "), true), variants, (each) => each.figures, HEADLINES);
  DATA.sweeps.forEach((sweep) => sweepCharts(grid, variants, sweep));
  if (!DATA.sweeps.length) tradeOffCharts(grid, variants);
  overlaidCharts(grid, variants);
  figureTable(folded(grid, "All figures"), variants, (each) => each.figures);
}
