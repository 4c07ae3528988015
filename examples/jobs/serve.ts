/** `deno task jobs`: an overlay of one server, and pages that join it. */
import { startOverlay } from "coppice/testing";
import { siteFiles } from "../../src/cli/built.ts";
import { siteAssets } from "../../src/platform/site-assets.ts";

const pages = ["index.html", "send.js", "worker.html", "work.js", "style.css"].map((name) => [
  `jobs/${name}`,
  Deno.readFileSync(new URL(name, import.meta.url)),
]);
const assets = siteAssets({ ...await siteFiles(), ...Object.fromEntries(pages) });
const { url, peers: [server] } = await startOverlay({ peers: 1, period: "1s", allowChaos: true, assets });

await server.register({
  name: "jobs/scramble",
  fetch: async () => Response.json(await server.core.chaos.strike({ fault: "scramble", share: 1 })),
});
console.log(`Open ${url}/jobs/index.html`);
