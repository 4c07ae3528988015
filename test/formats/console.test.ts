import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { buildConsole } from "../../src/cli/build/console.ts";
import { launchBrowser } from "../support/browser.ts";
import { serve } from "../support/run-cli.ts";
import { assertOutcome, CASES } from "./cases.ts";

/** Runs in the page: what a drop does, with a peer that keeps what it is given. */
async function importInPage({ module, base64, options }) {
  const { importFile } = await import(module);
  const records = [];
  let notice;
  const session = {
    peer: { grant: null, register: (batch) => records.push(...batch) },
    notice: { set: (latest) => notice = latest },
  };
  await importFile(
    session,
    new File([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], "file"),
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
      if (notice.tone === "good") return assertOutcome({ records, remarks: notice.notes }, expected);
      assertOutcome({ error: notice.text.replace("Cannot import file: ", "") }, expected);
      assert.deepEqual(records, []);
    });
  }
  assert.deepEqual(uncaught, []);
});
