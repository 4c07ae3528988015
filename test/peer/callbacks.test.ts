import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { bundle } from "../../src/cli/build/bundle.ts";
import { startSignaling } from "../../src/platform/entries/server.ts";
import { runWorker } from "../platform/edge/support.ts";
import { launchBrowser } from "../support/browser.ts";

const programOf = (entry, main) => ({
  stdin: {
    resolveDir: ".",
    contents: `
      import { join } from "./src/platform/entries/${entry}.ts";
      import { onErrorEvent, throwEverywhere } from "./test/peer/throwing.ts";
      ${main}`,
  },
});

async function onServer(command, main) {
  const program = programOf("server", `import "./src/cli/build/node-20.cjs"; ${main}`);
  // Where it finds the packages that it imports.
  const path = Deno.makeTempFileSync({ dir: "node_modules", suffix: ".mjs" });
  try {
    const external = ["ws", "simple-peer", "@roamhq/wrtc", "msgpackr", "@hono/node-server"];
    Deno.writeFileSync(path, await bundle({ ...program, platform: "node", external }));
    const { stdout } = await new Deno.Command(command[0], {
      args: [...command.slice(1), path],
      stderr: "inherit",
    }).output();
    return JSON.parse(new TextDecoder().decode(stdout));
  } finally {
    Deno.removeSync(path);
  }
}

const printing = (url, onUncaught) =>
  `console.log(JSON.stringify(await throwEverywhere(join, "${url}", ${onUncaught})));`;

const PLATFORMS = {
  Deno: (url) => onServer([Deno.execPath(), "run", "-A"], printing(url, "onErrorEvent")),
  Node: (url) => onServer(["node"], printing(url, '(report) => process.on("uncaughtException", report)')),
  async Chromium(url) {
    const program = programOf(
      "browser",
      `globalThis.outcome = throwEverywhere(join, "${url}", onErrorEvent);`,
    );
    await using browser = await launchBrowser();
    const page = await browser.newPage();
    await page.goto(`${url}/healthz`);
    await page.addScriptTag({
      content: new TextDecoder().decode(await bundle({ ...program, format: "iife" })),
    });
    return await page.evaluate(() => outcome);
  },
  async workerd(url) {
    const main = `
      export { EdgePeer } from "./src/platform/entries/worker.ts";
      let report;
      onErrorEvent((error) => report(error));
      const fetch = async () => Response.json(await throwEverywhere(join, "${url}", (given) => report = given));
      export default { fetch };`;
    await using worker = await runWorker(programOf("worker", main));
    return await (await fetch(worker.url)).json();
  },
};

for (const [platform, run] of Object.entries(PLATFORMS)) {
  const ignore = platform === "Node" && spawnSync("node", ["--version"]).status !== 0;
  Deno.test(
    `on ${platform}, a callback that throws is reported, and stops no other`,
    { ignore },
    async () => {
      await using signaling = await startSignaling({ period: "250ms" });
      assert.deepEqual(await run(signaling.url), {
        reported: ["close", "log", "message", "onConnect", "status"],
        ran: ["close", "message", "soon", "status", "timer"],
        told: 'the onConnect of "faulty" failed',
      });
    },
  );
}
