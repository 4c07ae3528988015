import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { bundle } from "../../../src/cli/build/bundle.ts";
import { gzippedSize, renamedProperties } from "../../../src/cli/build/library.ts";
import { launchBrowser } from "../../support/browser.ts";
import { ask, browserBundle, register, statusOf, Tabs, untilFound } from "../../support/tabs.ts";
import { until } from "../../support/until.ts";
import { keyedTabs } from "./calling-steps.ts";
import { checkRotation } from "./rotation-steps.ts";

/** As Safari 18.3 is. */
function removeIteratorHelpers() {
  for (const name of Object.getOwnPropertyNames(Iterator.prototype)) delete Iterator.prototype[name];
  delete globalThis.Iterator;
}

/** What the oldest browsers that the manual names do not have. */
function removeWhatCameLater() {
  // The symbols cannot be deleted, so `Symbol` is copied without them.
  const { dispose: _, asyncDispose: __, ...rest } = Object.getOwnPropertyDescriptors(Symbol);
  globalThis.Symbol = Object.defineProperties(Symbol.bind(), rest);
  const later = [
    [globalThis, "DisposableStack", "AsyncDisposableStack", "SuppressedError"],
    [Promise, "try"],
    [URL, "parse"],
    [RegExp, "escape"],
    [Error, "isError"],
    [Iterator, "concat"],
    [Math, "sumPrecise"],
    [Map.prototype, "getOrInsert", "getOrInsertComputed"],
    [Uint8Array, "fromBase64", "fromHex"],
    [Uint8Array.prototype, "toBase64", "toHex"],
    [Response.prototype, "bytes"],
    [Blob.prototype, "bytes"],
    [ReadableStream, "from"],
    [ReadableStream.prototype, "values", Symbol.asyncIterator],
  ];
  for (const [holder, ...names] of later) for (const name of names) delete holder[name];
}

/** Goes by what the page has fetched. */
async function assertLoads(page, library, limit, ...parts) {
  const loads = await page.evaluate(() =>
    performance.getEntriesByType("resource").map((load) => load.toJSON())
  );
  const files = loads.flatMap(({ name }) => library[name.split("/").at(-1)] ?? []);
  const bytes = files.reduce((sum, file) => sum + gzipSync(file).length, 0);
  assert.ok(bytes <= limit, `${parts.join(" with ")} loads ${bytes} bytes`);
  const total = (field) => loads.reduce((sum, load) => sum + load[field], 0);
  assert.ok(total("encodedBodySize") < total("decodedBodySize") / 2, "the server compresses them");
  assert.equal(gzippedSize(library, ...parts), bytes, "the benchmark counts the same");
}

Deno.test("the library can be imported where there is no page", async () => {
  const folder = await Deno.makeTempDir();
  try {
    for (const [name, bytes] of Object.entries(await browserBundle())) {
      await Deno.writeFile(`${folder}/${name}`, bytes);
    }
    assert.equal(typeof (await import(`file://${folder}/coppice.js`)).join, "function");
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("the library in a page", async ({ step }) => {
  const app = `
    export async function run({ join }) {
      await using peer = await join(location.origin);
      await using pool = await peer.pool("brief");
      {
        await using service = await peer.register({ name: "brief", onConnect() {} });
        using channel = await pool.connect();
      }
      return { peer, left: (await peer.lookup("brief")).records.length };
    }`;
  const library = { ...await browserBundle(), "app.js": await bundle({ stdin: { contents: app } }) };
  await using browser = await launchBrowser();
  await using tabs = await Tabs.start(browser, { library, period: "1s" });

  await step("a host loads under 120 KB gzipped, and a guest at most 60", async () => {
    for (const [part, limit] of [["host", 119_999], ["guest", 60_000]]) {
      const page = await tabs.open({ host: part === "host" });
      await register(page, { name: part });
      await untilFound(page, { name: "host" }, 1);
      await assertLoads(page, library, limit, part);
    }
  });

  await step("a host with a token loads under 120 KB too, and the rest when it is needed", async () => {
    await using cleanup = new AsyncDisposableStack();
    const { tabs, server, token } = await keyedTabs(browser, cleanup, { library, period: "1s" });
    const pages = [];
    for (let i = 0; i < 4; i++) pages.push(await tabs.open({ token }));
    await server.register(Array.from({ length: 200 }, (_, i) => ({ name: `server/${i}` })));
    for (const page of pages) await register(page, { name: `tab/${page.id}` });
    for (const page of pages) await untilFound(page, {}, 204);
    await until(async () => (await Promise.all(pages.map(statusOf))).every(({ nodes }) => nodes > 0));
    await until(async () => (await server.verify()).correct);
    for (const page of pages) {
      assert.equal((await ask(page, "lookup", "server/7")).records[0].owner, server.id);
      await assertLoads(page, library, 119_999, "host", "keys");
    }

    const [checking, verifying, reading] = pages;
    await checking.evaluate(async () => {
      const service = await peer.register({ name: "checked", checks: [{ ttl: "1m" }] });
      await service.report("passing");
    });
    await untilFound(verifying, { name: "checked" }, 1);
    await until(async () => (await ask(verifying, "verify")).correct);
    await until(async () => (await ask(reading, "find", { name: "checked", verify: true })).verified);
    assert.equal((await server.repair()).correct, true);
    assert.deepEqual(tabs.errors, []);
  });

  await step("tabs follow their overlay to a new key", () => checkRotation(browser, library));

  await step("a host that cannot load the rest says so, and leaves guests to another", async () => {
    await using tabs = await Tabs.start(browser, { library, period: "1s" });
    const stranded = await tabs.open();
    await stranded.route("**/coppice-occasional-*", (route) => route.abort());
    await assert.rejects(ask(stranded, "verify"), /did not load/);
    await tabs.open();
    const guest = await tabs.open({ host: false });
    await register(guest, { name: "guest" });
    await untilFound(stranded, { name: "guest" }, 1);
    assert.deepEqual(tabs.errors, []);
  });

  await step("no property that is renamed is one of the browser's", async () => {
    const browsers = await (await tabs.blank()).evaluate(() =>
      Object.values(Object.getOwnPropertyDescriptors(globalThis))
        .flatMap(({ value }) => [value, value?.prototype])
        .flatMap((holder) => holder ? Object.getOwnPropertyNames(holder) : [])
    );
    assert.deepEqual((await renamedProperties()).intersection(new Set(browsers)), new Set());
  });

  await step("a browser that is too old is told so", async () => {
    await assert.rejects(tabs.open({}, { before: removeIteratorHelpers }), /too old.*Safari 18\.4/);
  });

  await step("one that is just new enough joins, and a compiled `await using` works", async () => {
    const page = await tabs.open({}, { before: removeWhatCameLater });
    await untilFound(page, { name: "guest" }, 1);
    const outcome = await page.evaluate(async () => {
      const { peer, left } = await (await import("/app.js")).run(await import("/coppice.js"));
      return [left, await peer.peers().catch(({ code }) => code), Symbol.keyFor(Symbol.asyncDispose)];
    });
    assert.deepEqual(outcome, [0, "closed", "Symbol.asyncDispose"]);
    assert.deepEqual(tabs.errors, []);
  });
});
