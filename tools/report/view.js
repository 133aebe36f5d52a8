// A map that zooms and pans, on a canvas: a map library would need the network, and be slow with this many marks.

const WIDTH = 1272, HEIGHT = 560, SHARPNESS = 2, MOST_SCALE = 4000;
const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

class View {
  // `redraw` is called whenever the view has moved, and `clicked` with the place of a click that was no drag.
  constructor(parent, redraw, clicked = () => {}) {
    this.canvas = make("canvas", parent, { width: WIDTH * SHARPNESS, height: HEIGHT * SHARPNESS });
    Object.assign(this, { context: this.canvas.getContext("2d"), land: new OffscreenCanvas(WIDTH, HEIGHT), redraw });
    this.context.scale(SHARPNESS, SHARPNESS);
    const placeOf = ({ offsetX, offsetY }) => [offsetX, offsetY].map((each) => (each * WIDTH) / this.canvas.clientWidth);
    let last = null, dragged = 0;
    this.canvas.onpointerdown = (event) => (([last, dragged] = [placeOf(event), 0]), this.canvas.setPointerCapture(event.pointerId));
    this.canvas.onpointermove = (event) => {
      if (!last) return;
      const now = placeOf(event), [dx, dy] = [now[0] - last[0], now[1] - last[1]];
      [last, dragged] = [now, dragged + Math.hypot(dx, dy)];
      this.moveTo(this.lat + dy / this.scale, this.lon - dx / this.scale / this.squeeze, this.scale);
    };
    this.canvas.onpointerup = (event) => ((last = null), dragged < 4 && clicked(placeOf(event)));
    this.canvas.addEventListener("wheel", (event) => (event.preventDefault(), this.zoom(2 ** (-event.deltaY / 300), placeOf(event))), { passive: false });
  }

  // Shows all these [lat, lon], by leaving out the widest stretch of longitude that has none.
  fit(places) {
    const lats = places.map(([lat]) => lat).sort((a, b) => a - b), lons = places.map(([, lon]) => wrapped(lon)).sort((a, b) => a - b);
    const gaps = lons.map((lon, at) => (lons[at + 1] ?? lons[0] + 360) - lon);
    const widest = gaps.reduce((best, gap, at) => (gap > gaps[best] ? at : best), 0), width = 360 - gaps[widest];
    const lat = (lats[0] + lats.at(-1)) / 2, global = width > 240;
    this.squeeze = global ? 1 : Math.max(0.3, Math.cos((lat * Math.PI) / 180));
    const scale = Math.min(WIDTH / (1.15 * width + 8) / this.squeeze, HEIGHT / (1.15 * (lats.at(-1) - lats[0]) + 8));
    this.moveTo(lat, global ? 10 : lons[widest] + gaps[widest] + width / 2, global ? 0 : scale);
  }

  zoom(factor, [x, y] = [WIDTH / 2, HEIGHT / 2]) {
    const scale = this.allowed(this.scale * factor), shift = 1 / this.scale - 1 / scale;
    this.moveTo(this.lat - (y - HEIGHT / 2) * shift, this.lon + ((x - WIDTH / 2) * shift) / this.squeeze, scale);
  }

  allowed(scale) {
    return Math.min(MOST_SCALE, Math.max(scale, WIDTH / 360 / this.squeeze));
  }

  moveTo(lat, lon, scale) {
    this.scale = this.allowed(scale);
    const room = Math.max(0, 90 - HEIGHT / 2 / this.scale);
    Object.assign(this, { lat: Math.min(room, Math.max(-room, lat)), lon: wrapped(lon), stale: true });
    Object.assign(this.canvas.dataset, { lat: this.lat.toFixed(2), lon: this.lon.toFixed(2), scale: this.scale.toFixed(2) });
    this.redraw();
  }

  project([lat, lon]) {
    return [WIDTH / 2 + wrapped(lon - this.lon) * this.scale * this.squeeze, HEIGHT / 2 - (lat - this.lat) * this.scale];
  }

  clear() {
    if (this.stale) this.paintLand();
    this.context.globalAlpha = 1;
    this.context.clearRect(0, 0, WIDTH, HEIGHT);
    this.context.drawImage(this.land, 0, 0);
  }

  paintLand() {
    const { rows, bits } = DATA.land, image = new ImageData(WIDTH, HEIGHT), pixels = new Uint32Array(image.data.buffer);
    const columns = range(WIDTH).map((x) => Math.floor(((wrapped(this.lon + (x - WIDTH / 2) / this.scale / this.squeeze) + 180) * rows) / 180));
    for (let y = 0; y < HEIGHT; y++) {
      const first = 2 * rows * Math.floor(((90 - this.lat + (y - HEIGHT / 2) / this.scale) * rows) / 180);
      for (let x = 0; x < WIDTH; x++) if (bits[(first + columns[x]) >> 3] & (128 >> (columns[x] & 7))) pixels[y * WIDTH + x] = 0xff4f3423;
    }
    this.land.getContext("2d").putImageData(image, 0, 0);
    this.stale = false;
  }

  dots(colour, alpha, places, radius, filled = true) {
    Object.assign(this.context, { fillStyle: colour, strokeStyle: colour, globalAlpha: alpha, lineWidth: 2 });
    this.context.beginPath();
    places.forEach((place, at) => {
      const [x, y] = this.project(place), size = radius[at] ?? radius;
      if (!(Math.abs(x - WIDTH / 2) < WIDTH && Math.abs(y - HEIGHT / 2) < HEIGHT)) return;
      this.context.moveTo(x + size, y);
      this.context.arc(x, y, size, 0, 2 * Math.PI);
    });
    filled ? this.context.fill() : this.context.stroke();
  }

  // A line across the map's seam is drawn at both edges.
  lines(colour, alpha, pairs, lineWidth = 0.7) {
    const turn = 360 * this.scale * this.squeeze;
    Object.assign(this.context, { strokeStyle: colour, globalAlpha: alpha, lineWidth });
    this.context.beginPath();
    for (const [one, other] of pairs) {
      const [[x, y], [toX, toY]] = [this.project(one), this.project(other)], wrap = Math.round((toX - x) / turn) * turn;
      for (const shift of wrap ? [0, wrap] : [0]) {
        this.context.moveTo(x + shift, y);
        this.context.lineTo(toX - wrap + shift, toY);
      }
    }
    this.context.stroke();
  }

  // Names that would lie on an earlier one are left out.
  labels(colour, places, names) {
    Object.assign(this.context, { font: "11px system-ui, sans-serif", fillStyle: colour, globalAlpha: 1, textBaseline: "middle" });
    const taken = [];
    places.forEach((place, at) => {
      const [x, y] = this.project(place), width = this.context.measureText(names[at]).width;
      const left = x + 9 + width > WIDTH ? x - 9 - width : x + 9;
      if (!(x > 0 && x < WIDTH) || taken.some((other) => Math.abs(other.y - y) < 12 && left < other.right && other.left < left + width)) return;
      taken.push({ y, left, right: left + width });
      this.context.fillText(names[at], left, y);
    });
  }

  addButtons(parent, places) {
    make("button", parent, { textContent: "+", ariaLabel: "zoom in", onclick: () => this.zoom(2) });
    make("button", parent, { textContent: "−", ariaLabel: "zoom out", onclick: () => this.zoom(0.5) });
    make("button", parent, { textContent: "Fit", onclick: () => this.fit(places) });
  }
}
