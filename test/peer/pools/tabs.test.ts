import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { bundle } from "../../../src/cli/build/bundle.ts";
import { join } from "../../../src/platform/entries/server.ts";
import { runWorker } from "../../platform/edge/support.ts";
import { launchBrowser } from "../../support/browser.ts";
import { ask, browserBundle, Tabs } from "../../support/tabs.ts";
import { until } from "../../support/until.ts";

const WORKER = `
  import { join } from "coppice";
  export { EdgePeer } from "coppice";
  export default {
    async fetch(request, env) {
      if (!request.url.endsWith("?guest")) return env.PEERS.getByName("edge").call("app", request);
      await using guest = await join(env.COPPICE_JOIN, { host: false });
      await using pool = await guest.pool("app");
      return new Response(await (await pool.fetch(request)).text());
    },
  };`;

Deno.test("pools in a browser", async ({ step }) => {
  await using browser = await launchBrowser();

  await step("a Hono app in a tab answers a Deno peer, an edge worker and a guest tab", async () => {
    const hono = await bundle({ stdin: { contents: 'export { Hono } from "hono"', resolveDir: "." } });
    await using tabs = await Tabs.start(browser, {
      period: "1s",
      library: { ...await browserBundle(), "hono.js": hono },
    });
    await using peer = await join(tabs.url, { transport: "relay" });
    const page = await tabs.open({ transport: "relay" });
    await peer.register(Array.from({ length: 200 }, (_, i) => ({ name: `n${i}`, attrs: { i } })));
    await until(async () => await page.evaluate(() => peer.status.get().nodes) > 0);
    assert.equal(
      (await peer.count({ prefix: "n" }, { timeoutMs: 60_000 })).count,
      200,
      "a tab loads what counts",
    );
    assert.equal((await ask(page, "find", { orderBy: "-i", limit: 1 })).records[0].name, "n199");

    await page.evaluate(async () => {
      const app = new (await import("/hono.js")).Hono()
        .post(
          "/echo/:word",
          async (c) => c.text(`${c.req.param("word")} ${await c.req.text()} ${c.env.caller.id}`),
        );
      await peer.register({ name: "app", fetch: app.fetch });
    });
    const post = { method: "POST", body: "tea", timeoutMs: 60_000 };
    await using pool = await peer.pool("app");
    assert.equal(await (await pool.fetch("/echo/deno", post)).text(), `deno tea ${peer.id}`);

    const guest = await tabs.open({ host: false, transport: "relay" });
    const heard = await guest.evaluate(
      async (post) => (await (await peer.pool("app")).fetch("/echo/tab", post)).text(),
      post,
    );
    assert.equal(heard, `tab tea ${guest.id}`);

    await using worker = await runWorker({ stdin: { contents: WORKER, resolveDir: "." } }, {
      COPPICE_JOIN: tabs.url,
    });
    for (const query of ["", "?guest"]) {
      assert.match(
        await (await fetch(`${worker.url}/echo/edge${query}`, post)).text(),
        /^edge tea [\da-f]{32}$/,
      );
    }
    assert.deepEqual(tabs.errors, []);
  });

  await step("in the jobs example, closing tabs and scrambling the tree loses no job", async () => {
    await using server = new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", fileURLToPath(new URL("../../../examples/jobs/serve.ts", import.meta.url))],
      stdout: "piped",
    }).spawn();
    const { value: line } = await server.stdout.pipeThrough(new TextDecoderStream()).getReader().read();
    const context = await browser.newContext();
    const page = await context.newPage();
    await page.goto(/http\S+/.exec(line)[0]);
    const openWorker = async () =>
      (await Promise.all([context.waitForEvent("page"), page.getByText("Open a worker").click()]))[0];
    const closeOnceBusy = async (worker) => {
      await worker.getByText(/jobs done here/).waitFor();
      await worker.close();
    };
    const workers = [await openWorker(), await openWorker()];
    await page.getByText("Workers: 2").waitFor();
    await page.getByRole("button", { name: "Draw" }).click();
    await Promise.all(workers.map(closeOnceBusy));
    await page.getByRole("button", { name: "Scramble the tree" }).click();
    await page.getByText(/nodes were overwritten/).waitFor();
    assert.doesNotMatch(await page.locator("#progress").innerText(), /^160 /, "it was over too soon");
    await openWorker();
    await page.getByText("160 of 160 jobs done").waitFor();
    const blank = await page.evaluate(() => {
      const canvas = document.querySelector("canvas");
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((value, at) => at % 4 === 3 && value === 0).length;
    });
    assert.equal(blank, 0);
  });
});
