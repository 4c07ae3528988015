import assert from "node:assert/strict";
import { join } from "node:path";
import { freePort } from "../../support/free-port.ts";
import { launchBrowser } from "../../support/browser.ts";
import type { Project } from "./project.ts";

const APP = {
  "index.html": '<!doctype html><output></output><script type="module" src="/src/page.js"></script>',
  "src/page.js": `
    import { join } from "coppice";
    async function run() {
      const peer = await join(new URLSearchParams(location.search).get("signaling"));
      await peer.register({ name: "page/" + location.host });
      const others = (await peer.peers()).filter(({ link }) => link !== "self").map(({ link }) => link);
      return "found " + (await peer.lookup("page/" + location.host)).records.length + " by " + others;
    }
    run().catch(String).then((text) => document.querySelector("output").textContent = text);`,
  "leak/index.html": '<script type="module">import { createInvite } from "coppice"; createInvite();</script>',
  "src/render.js": `
    import { join } from "coppice";
    import { join as joinInTab } from "coppice/browser";
    console.log(typeof join, typeof joinInTab);`,
};

/** No vite.config.js: the library must work as Vite comes. */
export async function checkVite(project: Project): Promise<void> {
  project.write(APP);
  await project.run("npx", "vite", "build", "--ssr", "src/render.js", "--outDir", "rendered");
  assert.equal(await project.run("node", "rendered/render.js"), "function function\n");

  await assert.rejects(
    project.run("npx", "vite", "build", "leak"),
    /createInvite.*without-server-only-functions/,
  );

  await project.run("npx", "vite", "build");
  // Vite's own servers answer to no made-up host name.
  await using built = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    const [, asset] = /\/(assets\/[\w.-]+\.js)$/.exec(url) ?? [];
    const headers = { "content-type": asset ? "text/javascript" : "text/html" };
    return new Response(Deno.readFileSync(join(project.folder, "dist", asset ?? "index.html")), { headers });
  });
  const [allowed, foreign] = ["allowed", "foreign"].map((name) => `http://${name}.test:${built.addr.port}`);

  const ready = /(http:\/\/127\S+?)\/?\n/;
  await using dev = await project.start(
    ready,
    "npx",
    "vite",
    "--host=127.0.0.1",
    `--port=${freePort()}`,
  );
  await using signaling = await project.start(
    ready,
    ...["npx", "coppice", "signal", "--listen=0", `--allow-origin=${allowed}`],
  );
  await using browser = await launchBrowser();
  const open = async (origin: string): Promise<string | null> => {
    const page = await browser.newPage();
    await page.goto(`${origin}/?signaling=${signaling.said[1]}`);
    return page.locator("output:not(:empty)").textContent();
  };
  assert.equal(await open(dev.said[1]), "found 1 by ");
  assert.match(await open(allowed) ?? "", /^found 1 by \w+$/);
  assert.match(await open(foreign) ?? "", new RegExp(`--allow-origin ${foreign}`));
}
