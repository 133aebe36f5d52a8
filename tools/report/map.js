// What the maps show: one frame of a run, or the stations that siting chose.

const INKS = {
  satellites: "#dbe4f5", served: "#34d399", down: "#f87171", stations: "#fbbf24", ISLs: "#c084fc", rain: "#60a5fa", tracks: "#94a3b8", failures: "#ff2d55",
};
const RAIN_DB = 1, PICK_PIXELS = 14, NAMED_SCALE = 8, MOST_NAMED = 60, ABSENT = 12;
const [SATELLITE, STATION, ISL] = [0, 1, 2];

// Where everything is in one frame, as [lat, lon].
function placesIn(map, frame) {
  const count = map.satellite_names.length, { satellites, moving } = map;
  const beams = Array.from(map.beams.lat, (lat, beam) => [lat, map.beams.lon[beam]]);
  moving?.beam.forEach((beam, at) => (beams[beam] = [moving.lat, moving.lon].map((each) => each[frame * moving.beam.length + at])));
  return {
    beams,
    stations: map.stations.lat.map((lat, at) => [lat, map.stations.lon[at]]),
    satellites: satellites ? range(count).map((at) => [satellites.lat[frame * count + at] / 100, satellites.lon[frame * count + at] / 100]) : [],
  };
}

function legsOf({ moving, time_s }) {
  const count = moving?.beam.length ?? 0, stride = Math.ceil((count * time_s.length) / 40000) * count;
  const at = (index) => [moving.lat[index], moving.lon[index]];
  return count ? range(moving.lat.length - stride).filter((index) => index % stride < count).map((index) => [at(index), at(index + stride)]) : [];
}

// Back from a beam's satellite, along the link that brings each satellite the most. Null if it gets nothing.
function pathOf(map, frame, beam) {
  const own = frame * map.beams.lat.length + beam, satellites = [map.links?.satellite[own]];
  if (!map.isl_flows || !(map.links.delivered_mbps[own] > 0)) return null;
  const feeds = [map.feeders, map.isl_flows].flatMap((links) => rowsIn(links, frame).map((row) => ({ links, row })));
  while (satellites.length < 500) {
    const into = feeds.filter(({ links, row }) => links.to[row] === satellites[0]).sort((a, b) => b.links.mbps[b.row] - a.links.mbps[a.row]);
    if (!into.length) return null;
    if (into[0].links === map.feeders) return { station: map.feeders.from[into[0].row], satellites };
    satellites.unshift(map.isl_flows.from[into[0].row]);
  }
  return null;
}

function drawNetwork(view, map, frame, at, shown) {
  const size = Math.min(2.2, Math.max(1, Math.sqrt(view.scale / 4))), load = at.stations.map(() => 0);
  if (shown.satellites) view.dots(INKS.satellites, 0.5, at.satellites, 0.85 * size);
  if (shown.ISLs) {
    const { isl_flows: isls } = map, rows = rowsIn(isls, frame), most = rows.reduce((high, row) => Math.max(high, isls.mbps[row]), 0);
    for (const third of [0, 1, 2]) {
      const own = rows.filter((row) => Math.min(2, Math.floor((3 * isls.mbps[row]) / most)) === third);
      view.lines(INKS.ISLs, 0.55 + 0.15 * third, own.map((row) => [at.satellites[isls.from[row]], at.satellites[isls.to[row]]]), 0.7 + 0.7 * third);
    }
  }
  const rows = rowsIn(map.feeders, frame);
  rows.forEach((row) => (load[map.feeders.from[row]] += map.feeders.mbps[row]));
  if (shown.stations && map.satellites) view.lines(INKS.stations, 0.55, rows.map((row) => [at.stations[map.feeders.from[row]], at.satellites[map.feeders.to[row]]]));
  return { size, load };
}

function drawFrame(view, run, frame, shown, user) {
  const { map } = run, at = placesIn(map, frame), count = at.beams.length;
  const [status, serving, fade] = ["status", "satellite", "attenuation_db"].map((name) => (map.links ? inFrame(map.links[name], frame, count) : []));
  const where = (test) => at.beams.filter((_, beam) => test(beam));
  view.clear();
  if (shown.tracks) view.lines(INKS.tracks, 0.6, (map.legs ??= legsOf(map)), 1);
  if (shown.rain) view.dots(INKS.rain, 0.45, where((beam) => fade[beam] >= RAIN_DB), Array.from(fade.filter((db) => db >= RAIN_DB), (db) => 3 + 4 * Math.sqrt(Math.min(db, 25))));
  const { size, load } = drawNetwork(view, map, frame, at, shown), radius = count < 200 ? 3.5 : 1.2 * size;
  if (shown.served) {
    view.lines(INKS.served, count < 200 ? 0.7 : 0.16, at.beams.flatMap((place, beam) => (status[beam] === 0 ? [[place, at.satellites[serving[beam]]]] : [])));
    view.dots(INKS.served, 0.9, where((beam) => !status[beam]), radius);
  }
  if (shown.down) view.dots(INKS.down, 0.9, where((beam) => status[beam] > 0 && status[beam] !== ABSENT), radius);
  if (shown.stations) {
    const most = Math.max(...load, 1e-9), radii = load.map((mbps) => 2 + 3 * Math.sqrt(mbps / most));
    view.dots("#0b1526", 1, at.stations, radii.map((each) => each + 1));
    view.dots(INKS.stations, 1, at.stations, radii);
    if (view.scale > NAMED_SCALE) view.labels(INKS.stations, at.stations, map.stations.name);
  }
  if (run.users.name && run.users.name.length <= MOST_NAMED) view.labels("#fff", Array.from(run.users.beam, (beam) => at.beams[beam] ?? [NaN, NaN]), run.users.name);
  if (shown.failures) drawFailures(view, map, map.time_s[frame], at);
  if (user === null) return;
  const beam = run.users.beam[user], own = at.beams[beam] ?? [run.users.lat[user], run.users.lon[user]], path = pathOf(map, frame, beam);
  const stops = path ? [at.stations[path.station], ...path.satellites.map((each) => at.satellites[each]), own] : [];
  view.lines("#fff", 1, stops.slice(1).map((place, leg) => [stops[leg], place]), 2);
  view.dots("#fff", 1, [own], 8, false);
}

function drawFailures(view, { failures, satellites }, time_s, at) {
  const now = range(failures.part.length).filter((row) => failures.start_s[row] <= time_s && time_s < (failures.end_s[row] ?? Infinity));
  const of = (part) => now.filter((row) => failures.part[row] === part && (satellites || part === STATION));
  view.dots(INKS.failures, 1, of(SATELLITE).map((row) => at.satellites[failures.element[row]]), 4, false);
  view.dots(INKS.failures, 1, of(STATION).map((row) => at.stations[failures.element[row]]), 9, false);
  view.lines(INKS.failures, 1, of(ISL).map((row) => [at.satellites[failures.element[row]], at.satellites[failures.other[row]]]), 2);
}

// Gives a function that picks a user. `changed(user, frame)` is called whenever either changes.
function runMap(parent, run, changed) {
  const { map, users } = run, box = make("div", parent, { className: "map" }), shown = {};
  const moving = new Set(map.moving?.beam), frame = () => Number(slider.value);
  const placeOf = (user, beams) => (moving.has(users.beam[user]) ? beams[users.beam[user]] : [users.lat[user], users.lon[user]]);
  let picked = null;
  const draw = () => ((time.textContent = clock(map.time_s[frame()])), drawFrame(view, run, frame(), shown, picked));
  const pick = (user, centre) => {
    const [lat, lon] = placeOf((picked = user), placesIn(map, frame()).beams);
    centre && known(lat) ? view.moveTo(lat, lon, Math.max(view.scale, 12)) : draw();
    changed(user, frame());
  };
  const view = new View(box, draw, ([x, y]) => {
    const { beams } = placesIn(map, frame());
    const apart = range(users.beam.length).map((user) => view.project(placeOf(user, beams))).map(([toX, toY]) => (known(toX) ? Math.hypot(toX - x, toY - y) : Infinity));
    const nearest = apart.reduce((best, each, user) => (each < apart[best] ? user : best), 0);
    if (apart[nearest] < PICK_PIXELS) pick(nearest);
  });

  const controls = make("div", box, { className: "controls" }), play = make("button", controls, { textContent: "Play" });
  const slider = make("input", controls, { type: "range", id: "time", min: 0, max: map.time_s.length - 1, value: 0, ariaLabel: "time" });
  const time = make("output", controls), everywhere = [...range(users.lat.length).map((user) => [users.lat[user], users.lon[user]]), ...legsOf(map).flat()].filter(([lat]) => known(lat));
  view.addButtons(controls, everywhere);
  userSearch(controls, run, (user) => pick(user, true));
  slider.oninput = () => (draw(), picked !== null && changed(picked, frame()));
  const advance = () => {
    if (play.textContent === "Play" || !box.isConnected) return;
    slider.value = (frame() + 1) % map.time_s.length;
    slider.oninput();
    setTimeout(advance, 120);
  };
  play.onclick = () => ((play.textContent = play.textContent === "Play" ? "Pause" : "Play"), advance());

  const has = { satellites: map.satellites, down: map.links, ISLs: map.isl_flows?.to.length, tracks: map.moving, failures: map.failures.part.length, rain: map.links?.attenuation_db.some((db) => db >= RAIN_DB) };
  const legend = make("div", box, { className: "controls" });
  for (const [layer, ink] of Object.entries(INKS).filter(([layer]) => !(layer in has) || has[layer])) {
    const label = make("label", legend, { style: `color: ${ink}; accent-color: ${ink}` });
    shown[layer] = true;
    make("input", label, { type: "checkbox", checked: true, onchange: (event) => ((shown[layer] = event.target.checked), draw()) });
    label.append(` ${{ served: map.links ? "beams served" : "beams", down: "beams down", ISLs: "ISLs with traffic" }[layer] ?? layer}`);
  }
  const notes = [
    "Scroll to zoom, drag to pan, and click a user. A station's size and an ISL's width show their traffic.",
    has.rain && `Rain marks fades of ${RAIN_DB} dB or more.`,
    map.thinned && `Thinned to ${map.thinned}.`,
    !map.links && 'This run kept no satellites or beam states: set record.detail = "full" to see them.',
  ];
  make("p", box, { className: "note", textContent: notes.filter(Boolean).join(" ") });
  view.fit(everywhere);
  return (user) => (pick(user, true), box.scrollIntoView({ behavior: "smooth" }));
}

function sitingMap(parent, siting, candidates) {
  const box = make("div", parent, { className: "map" }), most = Math.max(...siting.load);
  const [sites, others] = [siting, candidates].map(({ lat, lon }) => lat.map((each, at) => [each, lon[at]]));
  const view = new View(box, () => {
    view.clear();
    view.dots(INKS.satellites, 0.45, others, 2);
    view.dots(INKS.stations, 0.9, sites, siting.load.map((load) => (most ? 3.5 + 5 * Math.sqrt(load / most) : 5)));
    view.labels("#fff", sites, siting.name);
  });
  const controls = make("div", box, { className: "controls" });
  view.addButtons(controls, sites);
  controls.append(`${siting.label}: ${sites.length} stations${most ? ", sized by load" : ""}. Small dots are the bundled candidates.`);
  view.fit(sites);
}
