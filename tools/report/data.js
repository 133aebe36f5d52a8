// Unpacks the page's data, and has the small helpers that the other scripts share.

async function inflated(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")), parts = [];
  for (const reader = stream.getReader(); ; ) {
    const { done, value } = await reader.read();
    if (done) return new Uint8Array(await new Blob(parts).arrayBuffer());
    parts.push(value);
  }
}

// The reverse of packing.py, wherever in the data it was used.
async function unpacked(node) {
  if (node === null || typeof node !== "object") return node;
  if (typeof node.bytes === "string") return inflated(node.bytes);
  if (typeof node.numbers === "string") {
    const planes = await inflated(node.numbers), count = planes.length / 4, bytes = new Uint8Array(planes.length);
    for (let plane = 0; plane < 4; plane++) for (let at = 0; at < count; at++) bytes[4 * at + plane] = planes[plane * count + at];
    return new Float32Array(bytes.buffer);
  }
  for (const key of Object.keys(node)) if (typeof node[key] === "object") node[key] = await unpacked(node[key]);
  return node;
}

const DATA = await unpacked(JSON.parse(document.getElementById("data").textContent));

const make = (tag, parent, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), properties));
const range = (length) => Array.from({ length }, (_, at) => at);
const known = (value) => value !== null && value !== undefined && !Number.isNaN(value);

function figure(value, units = "") {
  if (!known(value)) return "none";
  const text = value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  return `${text} ${units}`.trim();
}

// A share that falls short of the whole is never rounded up to it.
function percent(share) {
  if (!known(share)) return "none";
  return share >= 0.9995 && share < 1 - 1e-6 ? `${Math.min(100 * share, 99.999).toFixed(3)}%` : `${figure(100 * share)}%`;
}

const rate = (mbps) => (mbps >= 1000 ? figure(mbps / 1000, "Gbps") : figure(mbps, "Mbps"));
const span = (seconds) => (seconds >= 120 ? figure(seconds / 60, "min") : seconds > 0 && seconds < 1 ? figure(1000 * seconds, "ms") : figure(seconds, "s"));

function clock(seconds) {
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

const nameOf = (run, user) => run.users.name?.[user] || `user ${user}`;
// One frame's part of an array that has all the frames, one after another.
const inFrame = (values, frame, count) => values.subarray(frame * count, (frame + 1) * count);
const rowsIn = (links, frame) => (links ? range(links.start[frame + 1] - links.start[frame]).map((at) => links.start[frame] + at) : []);
