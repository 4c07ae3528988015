import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { bundle } from "../../../src/cli/build/bundle.ts";
import { gzippedSize } from "../../../src/cli/build/library.ts";
import { launchBrowser } from "../../support/browser.ts";
import { browserBundle, register, Tabs, untilFound } from "../../support/tabs.ts";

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
      const loads = await page.evaluate(() =>
        performance.getEntriesByType("resource").map((load) => load.toJSON())
      );
      const files = loads.flatMap(({ name }) => library[name.split("/").at(-1)] ?? []);
      const bytes = files.reduce((sum, file) => sum + gzipSync(file).length, 0);
      assert.ok(bytes <= limit, `a ${part} loads ${bytes} bytes`);
      const total = (field) => loads.reduce((sum, load) => sum + load[field], 0);
      assert.ok(total("encodedBodySize") < total("decodedBodySize") / 2, "the server compresses them");
      assert.equal(gzippedSize(library, part), bytes, "the benchmark counts the same");
    }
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
