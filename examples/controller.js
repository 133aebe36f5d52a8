// A routing controller in another language. A beam keeps its satellite while that lasts, and then takes the one that
// stays longest. Try it with:  beamloop check "exec:node controller.js"
const lines = require("node:readline").createInterface({ input: process.stdin });

function decide(obs) {
  return obs["visible.satellite"].map((satellites, beam) => {
    const left = obs["visible.remaining_s"][beam];
    const present = satellites.indexOf(obs.routed[beam]);
    return satellites[present >= 0 && left[present] > obs.hold_s ? present : left.indexOf(Math.max(...left))];
  });
}

lines.on("line", (line) => {
  const message = JSON.parse(line);
  const answer =
    message.type === "hello"
      ? { protocol: 1, fields: ["visible.satellite", "visible.remaining_s", "routed", "hold_s"], state: null }
      : { id: message.id, satellite: decide(message) };
  console.log(JSON.stringify(answer));
});
