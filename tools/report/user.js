// One user: how to find it, its timeline, and its link budget and path at the map's time.

const MOST_SUGGESTIONS = 12, MOST_SHADED = 300;

function userSearch(parent, run, found) {
  const input = make("input", parent, { type: "search", id: "find", placeholder: "Find a user", ariaLabel: "find a user" });
  const list = make("datalist", parent, { id: "names" }), names = range(run.users.beam.length).map((user) => nameOf(run, user).toLowerCase());
  input.setAttribute("list", list.id);
  const matches = () => {
    const text = input.value.trim().toLowerCase(), index = /^\d+$/.test(text) && Number(text) < names.length ? [Number(text)] : [];
    return [...range(names.length).filter((user) => names[user] === text), ...index, ...range(names.length).filter((user) => text && names[user].includes(text))];
  };
  input.oninput = () => {
    input.setCustomValidity("");
    list.replaceChildren();
    new Set(matches().slice(0, MOST_SUGGESTIONS)).forEach((user) => make("option", list, { value: nameOf(run, user) }));
  };
  input.onchange = () => {
    const [user] = matches();
    if (user !== undefined) found(user);
    else if (input.value) input.setCustomValidity("No user has that name."), input.reportValidity();
  };
}

// A beam's samples: at most of the steps if it has a close-up, and otherwise at the map's frames.
function samplesOf(run, beam) {
  const close = run.close_ups.beams.indexOf(beam), { time_s, links } = close < 0 ? run.map : run.close_ups;
  const [column, count] = close < 0 ? [beam, run.map.beams.lat.length] : [close, run.close_ups.beams.length];
  const series = Object.entries(links).map(([name, values]) => [name, time_s.map((_, at) => values[at * count + column])]);
  return { x: minutes(time_s), thinned: time_s.length < run.summary.steps, ...Object.fromEntries(series) };
}

function timeline(grid, run, beam) {
  const own = samplesOf(run, beam), { gaps } = run, rows = gaps ? range(gaps.beam.length).filter((row) => gaps.beam[row] === beam) : [];
  const shapes = rows.sort((a, b) => gaps.duration_s[b] - gaps.duration_s[a]).slice(0, MOST_SHADED).map((row) => ({
    type: "rect", yref: "paper", y0: 0, y1: 1, x0: gaps.start_s[row] / 60, x1: (gaps.start_s[row] + gaps.duration_s[row]) / 60,
    fillcolor: "#fecaca", line: { width: 0.6, color: "#f87171" }, layer: "below",
  }));
  const note = [
    rows.length && "Outages are shaded red.",
    (gaps?.thinned || rows.length > MOST_SHADED) && "Only the run's longest outages are shown.",
    own.thinned && `Thinned to ${own.x.length} steps; --beams keeps more.`,
  ].filter(Boolean).join(" ");
  const rates = [
    line("demand", own.x, own.demand_mbps, { color: GREY, dash: "dash" }),
    line("capacity", own.x, own.capacity_mbps, { color: COLOURS[1], width: 1 }),
    line("delivered", own.x, own.delivered_mbps, { color: COLOURS[0] }),
  ];
  chart(grid, "Timeline of its beam", note, rates, TIME, "Mbps", { shapes });
  const elevation = { ...line("elevation", own.x, own.elevation_deg, { color: GREY, dash: "dot" }), yaxis: "y2" };
  const right = { yaxis2: { title: { text: "degrees" }, overlaying: "y", side: "right", range: [0, 90], dtick: 30, showgrid: false, automargin: true } };
  const levels = [line("C/N", own.x, own.cnr_db), line("C/(N+I)", own.x, own.cnir_db), ifAny(line("weather", own.x, own.attenuation_db)), elevation];
  chart(grid, "Link budget", "", levels, TIME, "dB", right);
}

function momentOf({ map }, beam, frame) {
  const value = (name) => map.links[name]?.[frame * map.beams.lat.length + beam], path = pathOf(map, frame, beam);
  const sentences = [
    value("status")
      ? `At ${clock(map.time_s[frame])} it got nothing, because ${DATA.states[value("status")]}.`
      : `At ${clock(map.time_s[frame])} its beam got ${rate(value("delivered_mbps"))} of the ${rate(value("demand_mbps"))} that it asked for.`,
    known(value("cnr_db")) &&
      `${map.satellite_names[value("satellite")]} stood ${figure(value("elevation_deg"))}° high, behind ${figure(value("attenuation_db"), "dB")} of weather. ` +
        `C/N was ${figure(value("cnr_db"), "dB")} and C/(N+I) ${figure(value("cnir_db"), "dB")}, ` +
        `so ${map.modcod_names[value("modcod")] ?? "no MODCOD"} closed, and the link could carry ${rate(value("capacity_mbps"))}.`,
    path &&
      `Its main path, drawn in white: ${[map.stations.name[path.station], ...path.satellites.map((each) => map.satellite_names[each])].join(" → ")}. ` +
        `Its latency was ${figure(value("latency_ms"), "ms")}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function showUser(box, run, user, frame) {
  const { users, map } = run, beam = users.beam[user], linked = beam >= 0 && map.links;
  if (box.user !== user) {
    clearOut(Object.assign(box, { user, className: "card" }));
    make("h2", box, { textContent: nameOf(run, user) });
    const facts = [
      beam < 0 ? "It is in no beam, and was never served." : `It is in beam ${beam}.`,
      users.availability && `It got ${percent(users.met[user])} of its demand, and had service for ${percent(users.availability[user])} of the time.`,
      users.longest_outage_s?.[user] && `Its longest outage was ${span(users.longest_outage_s[user])}.`,
      users.main_cause?.[user] >= 0 && `The main cause of its unmet demand was: ${DATA.causes[users.main_cause[user]]}.`,
      `Handovers: ${figure(users.handovers[user])}.`,
    ];
    make("p", box, { textContent: facts.filter(Boolean).join(" ") });
    box.moment = make("p", box, { id: "moment" });
    if (linked) timeline(make("div", box, { className: "grid" }), run, beam);
  }
  box.moment.textContent = linked ? momentOf(run, beam, frame) : "";
}
