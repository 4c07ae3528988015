// A worker: this tab computes tiles of the Mandelbrot set for whoever calls the name "jobs/tile".
import { join } from "/coppice.js";

const MOST_STEPS = 20_000;
const status = document.querySelector("#status");
let done = 0;

function drawTile({ left, top, scale, size }) {
  const pixels = new Uint8ClampedArray(4 * size * size).fill(255);
  for (let at = 0; at < size * size; at++) {
    const steps = stepsToEscape(left + scale * (at % size), top + scale * Math.floor(at / size));
    const shade = (phase) => steps === MOST_STEPS ? 0 : 128 + 127 * Math.sin(Math.sqrt(steps) / 2 + phase);
    pixels.set([shade(0), shade(0.8), shade(1.6)], 4 * at);
  }
  return pixels;
}

function stepsToEscape(left, top) {
  let steps = 0;
  for (let x = 0, y = 0; steps < MOST_STEPS && x * x + y * y < 4; steps++) {
    const next = x * x - y * y + left;
    y = 2 * x * y + top;
    x = next;
  }
  return steps;
}

const peer = await join(location.origin, { allowChaos: true });
await peer.register({
  name: "jobs/tile",
  linger: "1s",
  async fetch(request) {
    const pixels = drawTile(await request.json());
    status.textContent = `${++done} jobs done here. Close this tab whenever you like.`;
    return new Response(pixels);
  },
});
status.textContent = "Waiting for jobs.";
