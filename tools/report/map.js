// The world map, on a canvas: a map library would need the network, and be slow with this many marks.
"use strict";

const WIDTH = 2560, NORTH = 80, SOUTH = -64, SCALE = WIDTH / 360, HEIGHT = (NORTH - SOUTH) * SCALE;
const INKS = { satellites: "#dbe4f5", beams: "#34d399", "beams down": "#f87171", feeders: "#fbbf24", rain: "#60a5fa" };
const BEAM_RAIN_DB = 1, STATION_RAIN_DB = 4;

function make(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function unpack(text, Type) {
  return new Type(Uint8Array.from(atob(text || ""), (letter) => letter.charCodeAt(0)).buffer);
}

const project = (lat, lon) => [(lon + 180) * SCALE, (NORTH - lat) * SCALE];
const pointAt = (hundredths, index) => project(hundredths[2 * index] / 100, hundredths[2 * index + 1] / 100);

function landImage(packedBits) {
  const bits = unpack(packedBits, Uint8Array), pixels = new ImageData(1440, 720);
  for (let at = 0; at < 1440 * 720; at++) {
    if (bits[at >> 3] & (128 >> (at & 7))) pixels.data.set([35, 52, 79, 255], 4 * at);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: 1440, height: 720 });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

class Painter {
  constructor(parent, land) {
    this.context = make("canvas", parent, { width: WIDTH, height: HEIGHT }).getContext("2d");
    this.land = land;
  }

  clear() {
    this.context.globalAlpha = 1;
    this.context.clearRect(0, 0, WIDTH, HEIGHT);
    this.context.drawImage(this.land, 0, (NORTH - 90) * SCALE, WIDTH, WIDTH / 2);
  }

  dots(colour, alpha, marks) {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: alpha });
    this.context.beginPath();
    for (const [x, y, radius] of marks) {
      this.context.moveTo(x + radius, y);
      this.context.arc(x, y, radius, 0, 2 * Math.PI);
    }
    this.context.fill();
  }

  // A line across the date line is drawn at both edges.
  lines(colour, alpha, pairs) {
    Object.assign(this.context, { strokeStyle: colour, globalAlpha: alpha, lineWidth: 1.2 });
    this.context.beginPath();
    for (const [[x, y], [toX, toY]] of pairs) {
      const wrap = Math.round((toX - x) / WIDTH) * WIDTH;
      for (const shift of new Set([0, wrap])) {
        this.context.moveTo(x + shift, y);
        this.context.lineTo(toX - wrap + shift, toY);
      }
    }
    this.context.stroke();
  }
}

function drawFrame(painter, map, frame, shown) {
  const places = unpack(map.beams, Int16Array), sky = unpack(frame.satellites, Int16Array);
  const serving = unpack(frame.serving, Int32Array), status = unpack(frame.status, Uint8Array);
  const feeders = unpack(frame.feeders, Int32Array), load = unpack(frame.station_gbps, Float32Array);
  const beams = Array.from({ length: places.length / 2 }, (_, beam) => pointAt(places, beam));
  const stations = map.stations.lat.map((lat, station) => project(lat, map.stations.lon[station]));
  const halos = (sites, tenths, leastDb) =>
    sites.flatMap((at, site) => (tenths[site] >= 10 * leastDb ? [[...at, 8 * Math.sqrt(tenths[site] / 10 / leastDb) + 6]] : []));
  painter.clear();
  if (shown.rain) {
    painter.dots(INKS.rain, 0.45, halos(beams, unpack(frame.beam_fade, Uint8Array), BEAM_RAIN_DB));
    painter.dots(INKS.rain, 0.45, halos(stations, unpack(frame.station_fade, Uint8Array), STATION_RAIN_DB));
  }
  if (shown.satellites) painter.dots(INKS.satellites, 0.5, Array.from({ length: sky.length / 2 }, (_, s) => [...pointAt(sky, s), 1.7]));
  if (shown.feeders && sky.length) {
    const ends = (_, link) => [stations[feeders[2 * link]], pointAt(sky, feeders[2 * link + 1])];
    painter.lines(INKS.feeders, 0.55, Array.from({ length: feeders.length / 2 }, ends));
  }
  if (shown.beams) {
    painter.lines(INKS.beams, 0.22, beams.flatMap((at, beam) => (status[beam] === 0 ? [[at, pointAt(sky, serving[beam])]] : [])));
    painter.dots(INKS.beams, 0.9, beams.flatMap((at, beam) => (status[beam] ? [] : [[...at, 2.4]])));
  }
  if (shown["beams down"]) painter.dots(INKS["beams down"], 0.9, beams.flatMap((at, beam) => (status[beam] ? [[...at, 2.4]] : [])));
  if (shown.feeders) {
    const most = Math.max(...load, 1e-9), discs = (rim) => stations.map((at, station) => [...at, rim + 4 + 6 * Math.sqrt(load[station] / most)]);
    painter.dots("#0b1526", 1, discs(2));
    painter.dots(INKS.feeders, 1, discs(0));
  }
}

function clock(seconds) {
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

function runMap(parent, map, land) {
  const box = make("div", parent, { className: "map" }), painter = new Painter(box, land);
  const controls = make("div", box, { className: "controls" }), play = make("button", controls, { textContent: "Play" });
  const slider = make("input", controls, { type: "range", id: "time", min: 0, max: map.frames.length - 1, value: 0, ariaLabel: "time" });
  const time = make("output", controls), shown = {};
  const draw = () => {
    time.textContent = clock(map.frames[slider.value].time_s);
    drawFrame(painter, map, map.frames[slider.value], shown);
  };
  for (const [layer, ink] of Object.entries(INKS)) {
    const label = make("label", controls, { style: `color: ${ink}; accent-color: ${ink}` });
    shown[layer] = true;
    make("input", label, { type: "checkbox", checked: true, onchange: (event) => ((shown[layer] = event.target.checked), draw()) });
    label.append(` ${layer}`);
  }
  const advance = () => {
    if (play.textContent === "Play" || !box.isConnected) return;
    slider.value = (Number(slider.value) + 1) % map.frames.length;
    draw();
    setTimeout(advance, 120);
  };
  play.onclick = () => ((play.textContent = play.textContent === "Play" ? "Pause" : "Play"), advance());
  slider.oninput = draw;
  const notes = [
    `A station's size is its traffic. Rain marks fades over ${BEAM_RAIN_DB} dB on a beam and ${STATION_RAIN_DB} dB at a station.`,
    map.thinned && `Thinned to ${map.thinned}.`,
    !map.frames[0].satellites && 'This run kept no satellites or beam states: set record.detail = "full" to see them.',
  ];
  make("p", box, { className: "note", textContent: notes.filter(Boolean).join(" ") });
  draw();
}

function sitingMap(parent, siting, candidates, land) {
  const box = make("div", parent, { className: "map" }), painter = new Painter(box, land), most = Math.max(...siting.load);
  const sites = siting.lat.map((lat, at) => [...project(lat, siting.lon[at]), most ? 7 + 17 * Math.sqrt(siting.load[at] / most) : 10]);
  painter.clear();
  painter.dots(INKS.satellites, 0.45, candidates.lat.map((lat, at) => [...project(lat, candidates.lon[at]), 4]));
  painter.dots(INKS.feeders, 0.9, sites);
  Object.assign(painter.context, { font: "22px system-ui, sans-serif", fillStyle: "#fff", textBaseline: "middle" });
  const taken = [];
  sites.forEach(([x, y, radius], at) => {
    const width = painter.context.measureText(siting.name[at]).width;
    const left = x + radius + 6 + width > WIDTH ? x - radius - 6 - width : x + radius + 6;
    if (taken.some((other) => Math.abs(other.y - y) < 24 && left < other.right && other.left < left + width)) return;
    taken.push({ y, left, right: left + width });
    painter.context.fillText(siting.name[at], left, y);
  });
  const sized = most ? ", sized by load" : "";
  make("div", box, { className: "controls", textContent: `${siting.label}: ${sites.length} stations${sized}. Small dots are the bundled candidates.` });
}
