import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { buildConsole } from "../../src/cli/build/console.ts";
import { readRecords } from "../../src/formats/read-records.ts";
import { inBrowserWords } from "../../web/browser-words.ts";
import { launchBrowser } from "../support/browser.ts";
import { serve } from "../support/run-cli.ts";
import { assertOutcome, CASES } from "./cases.ts";

/** Runs in the page: what a drop does, with a peer that keeps what it is given. */
async function importInPage({ module, base64, options }) {
  const { importFile } = await import(module);
  const records = [];
  let notice;
  await importFile(
    { grant: null, register: (batch) => records.push(...batch) },
    new File([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], "file"),
    (latest) => notice = latest,
    options,
  );
  return { records, notice };
}

Deno.test("the console's bundle", async ({ step }) => {
  const files = await buildConsole();
  const module = `/${Object.keys(files).find((name) => name.startsWith("import-file-"))}`;
  await using site = serve(({ url }) => {
    const script = files[new URL(url).pathname.slice(1)];
    return new Response(script ?? "", {
      headers: { "content-type": script ? "text/javascript" : "text/html" },
    });
  });
  await using browser = await launchBrowser();
  const page = await browser.newPage();
  const uncaught = [];
  page.on("pageerror", (error) => uncaught.push(error));
  await page.goto(site.api);

  for (const [title, { content, options, ...expected }] of Object.entries(CASES)) {
    await step(title, async () => {
      const base64 = Buffer.from(content).toString("base64");
      const { records, notice } = await page.evaluate(importInPage, { module, base64, options });
      const remarks = notice.notes.filter((note) => !note.startsWith("Critical until a check passes"));
      if (notice.tone === "good") return assertOutcome({ records, remarks }, expected);
      // It gives the command line's error, in words for a browser.
      const error = await readRecords([Buffer.from(content)], options).catch(({ message }) => message);
      assertOutcome({ error }, expected);
      assert.equal(notice.text, `Cannot import file: ${inBrowserWords(error)}`);
      assert.deepEqual(records, []);
    });
  }
  assert.deepEqual(uncaught, []);
});
