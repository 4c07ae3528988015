// The sender: it cuts a picture into tiles, and has each drawn by whichever tab offers "jobs/tile".
import { join } from "/coppice.js";

const SIZE = 48;
const JOBS_AT_ONCE = 4;
const VIEW = { left: -0.7765, top: 0.085, scale: 0.00008 };
const [canvas, workers, progress, damage, draw, scramble] = [
  "canvas",
  "#workers",
  "#progress",
  "#damage",
  "#draw",
  "#scramble",
].map((query) => document.querySelector(query));
const context = canvas.getContext("2d");

const peer = await join(location.origin, { allowChaos: true });
const pool = await peer.pool("jobs/tile");
pool.subscribe((records) => workers.textContent = `Workers: ${records.length}`);

async function runJob([x, y]) {
  const { left, top, scale } = VIEW;
  const body = JSON.stringify({ left: left + scale * x, top: top + scale * y, scale, size: SIZE });
  // A PUT is safe to repeat, so if its worker goes, the pool sends it to another.
  const response = await pool.fetch(`/tiles/${x}/${y}`, { method: "PUT", body });
  const pixels = new Uint8ClampedArray(await response.arrayBuffer());
  context.putImageData(new ImageData(pixels, SIZE), x, y);
}

draw.onclick = async () => {
  const queue = [];
  for (let y = 0; y < canvas.height; y += SIZE) {
    for (let x = 0; x < canvas.width; x += SIZE) queue.push([x, y]);
  }
  const total = queue.length;
  let done = 0;
  draw.disabled = true;
  context.clearRect(0, 0, canvas.width, canvas.height);
  progress.textContent = `0 of ${total} jobs done`;
  await Promise.all(Array.from({ length: JOBS_AT_ONCE }, async () => {
    for (let job; (job = queue.shift());) {
      try {
        await runJob(job);
        progress.textContent = `${++done} of ${total} jobs done`;
      } catch {
        // The last worker has gone, or one went in the middle of its answer. The job waits for the next.
        queue.push(job);
        await new Promise((resume) => setTimeout(resume, 250));
      }
    }
  }));
  draw.disabled = false;
};

scramble.onclick = async () => {
  const saboteur = await peer.pool("jobs/scramble");
  const { struck } = await (await saboteur.fetch("/", { method: "POST" })).json();
  saboteur.close();
  damage.textContent = `${struck} nodes were overwritten with garbage.`;
};

draw.disabled = scramble.disabled = false;
