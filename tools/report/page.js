// Lays the page out: service first, then handovers, then telemetry.

const part = (id) => document.getElementById(id);
const grade = (share, poor, bad) => (!known(share) ? "" : share < bad ? "bad" : share < poor ? "poor" : "");

function tiles(parent, summary) {
  const box = make("div", parent, { className: "tiles" }), met = summary.delivered_gbps / summary.demand_gbps;
  const available = summary.availability_mean ?? 1 - summary.outage_fraction, outage_s = summary.longest_outage_s;
  const headline = [
    ["Demand met", percent(met), `${rate(1000 * summary.delivered_gbps)} of ${rate(1000 * summary.demand_gbps)}`, grade(met, 0.99, 0.9)],
    ["Availability", percent(available), "availability_p05" in summary ? `${percent(summary.availability_p05)} at the 5th percentile` : "of beams, at the steps", grade(available, 0.999, 0.95)],
    ["Longest outage", outage_s === undefined ? "not recorded" : span(outage_s), `of ${figure(summary.gaps)} outages`, grade(-outage_s, -5, -60)],
    ["Latency", figure(summary.latency_ms, "ms"), "one way, propagation alone"],
    ["Handovers", figure(summary.handovers), `${figure(summary.handovers_per_beam_per_1000s)} per beam per 1,000 s`],
    ["Commands", figure(summary.telemetry_up_bps, "bit/s"), `reports: ${figure(summary.telemetry_down_bps, "bit/s")}`],
  ];
  for (const [title, value, note, mark = ""] of headline) {
    const tile = make("div", box, { className: `tile ${mark}` });
    [["span", title], ["b", value], ["span", note]].forEach(([tag, textContent]) => make(tag, tile, { textContent }));
  }
}

function verdict(parent, { causes, summary }) {
  if (!causes.length) return;
  const box = make("div", parent, { className: `card verdict ${grade(summary.demand_met, 0.99, 0.9)}` });
  make("h2", box, { textContent: `Why ${percent(1 - summary.demand_met)} of the demand went unmet` });
  for (const { label, share, meaning, advice } of causes) {
    const text = make("p", box);
    make("b", text, { textContent: `${label[0].toUpperCase()}${label.slice(1)}: ${percent(share)}. ` });
    text.append(`${meaning} ${advice}`);
  }
}

function folded(parent, title) {
  const box = make("details", parent, { className: "card wide" });
  make("summary", box, { textContent: title });
  return box;
}

// A topic with nothing to draw is left out.
function topic(parent, title, fill) {
  const heading = make("h2", parent, { className: "topic", textContent: title }), grid = make("div", parent, { className: "grid" });
  fill(grid);
  if (!grid.children.length) heading.remove(), grid.remove();
}

function showRun(run) {
  const box = part("run"), warn = (textContent) => make("p", box, { className: "warning", textContent });
  clearOut(box);
  for (const tab of part("tabs").querySelectorAll("button")) tab.ariaPressed = tab.run === run;
  if (!run.complete) warn("This run was cut short. The page covers its finished steps.");
  if (!run.exact) warn("This run is of format 1, which has no causes, paths or exact times. Run its scenario again to get them.");
  if (run.summary.violations) warn(`${figure(run.summary.violations)} choices of its policies were illegal, and were dropped.`);
  tiles(box, run.summary);
  verdict(box, run);
  const mapBox = make("div", box), userBox = make("div", box, { id: "user" });
  const pick = runMap(mapBox, run, (user, frame) => showUser(userBox, run, user, frame));
  topic(box, "Service", (grid) => serviceCharts(grid, run.charts));
  const tables = make("div", box, { className: "grid" });
  usersTable(tables, run, pick);
  stationsTable(tables, run.charts.stations);
  topic(box, "Handovers", (grid) => handoverCharts(grid, run.charts));
  topic(box, "Telemetry", (grid) => telemetryCharts(grid, run.charts));
  topic(box, "Links", (grid) => linkCharts(grid, run.charts));
  topic(box, "Controllers", (grid) => solveCharts(grid, run.charts));
  topic(box, "For the record", (grid) => {
    figureTable(folded(grid, "All figures"), [run], (each) => each.own_figures);
    make("pre", folded(grid, "Scenario"), { textContent: run.scenario });
  });
}

const { variants } = DATA, detailed = variants.filter((each) => each.map);
if (variants.length > 1 || variants[0]?.seeds > 1) {
  part("subtitle").textContent = `${variants.length} variants, ${variants.reduce((sum, each) => sum + each.seeds, 0)} runs`;
  part("comparison").hidden = part("tabs").hidden = false;
  showComparison(part("comparison"), variants);
  const fewer = detailed.length < variants.length ? ` Thinned: ${detailed.length} of the ${variants.length} variants are here.` : "";
  make("p", part("tabs"), { className: "note", style: "width: 100%", textContent: `Below is the first run of the variant that you choose.${fewer}` });
  detailed.forEach((run) => make("button", part("tabs"), { textContent: run.label, run, onclick: () => showRun(run) }));
} else if (variants.length) {
  const { label, start, summary } = variants[0], size = `${figure(summary.satellites)} satellites, ${figure(summary.users)} users`;
  part("subtitle").textContent = `${label}: ${size}, ${clock(summary.duration_s)} from ${start}`;
}
if (detailed.length) showRun(detailed[0]);
DATA.sitings.forEach((siting) => sitingMap(part("sitings"), siting, DATA.candidates));
document.body.dataset.ready = true;
