// Lays the page out.

const DATA = JSON.parse(document.getElementById("data").textContent), LAND = landImage(DATA.land);
const part = (id) => document.getElementById(id);
const figure = (value) => (value === null ? "none" : value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 }));
const titleOf = (run) => (run.seed === null ? run.label : `${run.label}\nseed ${run.seed}`);

function tiles(parent, summary) {
  const box = make("div", parent, { className: "tiles" });
  const headline = [
    ["Delivered", `${figure(summary.delivered_gbps)} Gbps`, `of ${figure(summary.demand_gbps)} asked for`],
    ["Handovers", figure(summary.handovers), `${figure(summary.handovers_per_beam_per_1000s)} per beam per 1,000 s`],
    ["Telemetry up", `${figure(summary.telemetry_up_bps)} bit/s`, `${figure(summary.telemetry_down_bps)} bit/s down`],
    ["Beams down", `${figure(100 * summary.outage_fraction)}%`, `of ${figure(summary.beams)} beams, over time`],
    ["Latency", `${figure(summary.latency_ms)} ms`, `${figure(summary.mean_hops)} hops between satellites`],
    ["Gateways", figure(summary.gateways_carrying ?? summary.gateways_total), `at ${figure(summary.stations)} stations`],
  ];
  for (const [title, value, note] of headline) {
    const tile = make("div", box, { className: "tile" });
    [["span", title], ["b", value], ["span", note]].forEach(([tag, textContent]) => make(tag, tile, { textContent }));
  }
}

function table(parent, runs, keys) {
  const body = make("table", parent);
  const addRow = (tag, cells) => cells.reduce((row, textContent) => (make(tag, row, { textContent }), row), make("tr", body));
  if (runs.length > 1) addRow("th", ["", "", ...runs.map(titleOf)]);
  let last;
  // A run of an earlier format has fewer figures.
  const fullest = runs.reduce((one, other) => (other.table.length > one.table.length ? other : one));
  fullest.table.forEach(([key, section, label]) => {
    if (keys && !keys.includes(key)) return;
    addRow("td", [section === last ? "" : section, keys ? label.trim() : label, ...runs.map((run) => run.table.find((row) => row[0] === key)?.[3] ?? "not recorded")]);
    last = section;
  });
}

function folded(parent, title) {
  const box = make("details", parent, { className: "card wide" });
  make("summary", box, { textContent: title });
  return box;
}

function showRun(run) {
  const box = part("run");
  box.querySelectorAll(".plot").forEach((each) => Plotly.purge(each));
  box.replaceChildren();
  for (const tab of part("tabs").children) tab.ariaPressed = tab.run === run;
  if (!run.complete) make("p", box, { className: "warning", textContent: "This run was cut short. The page covers its finished steps." });
  tiles(box, run.summary);
  runMap(box, run.map, LAND);
  const grid = make("div", box, { className: "grid" });
  runCharts(grid, run.charts);
  table(folded(grid, "All figures"), [run]);
  make("pre", folded(grid, "Scenario"), { textContent: run.scenario });
}

function showComparison(runs, detailed) {
  part("comparison").hidden = part("tabs").hidden = false;
  const grid = make("div", part("comparison"), { className: "grid" });
  const note = detailed.length < runs.length ? `Thinned: ${detailed.length} of the ${runs.length} runs are drawn in full below.` : "";
  const keys = ["delivered_gbps", "outage_fraction", "latency_ms", "gateways_carrying", "handovers_per_beam_per_1000s", "telemetry_up_bps"];
  table(card(grid, "Side by side", note, true), runs, keys);
  comparisonCharts(grid, runs);
  table(folded(grid, "All figures"), runs);
  detailed.forEach((run) => make("button", part("tabs"), { textContent: run.label, run, onclick: () => showRun(run) }));
}

const DETAILED = DATA.runs.filter((run) => run.map);
if (DATA.runs.length > 1) {
  part("subtitle").textContent = `${DATA.runs.length} runs`;
  showComparison(DATA.runs, DETAILED);
} else if (DATA.runs.length) {
  const { label, start, summary } = DATA.runs[0], size = `${figure(summary.satellites)} satellites, ${figure(summary.users)} users`;
  part("subtitle").textContent = `${label}: ${size}, ${clock(summary.duration_s)} from ${start}`;
}
if (DETAILED.length) showRun(DETAILED[0]);
DATA.sitings.forEach((siting) => sitingMap(part("sitings"), siting, DATA.candidates, LAND));
