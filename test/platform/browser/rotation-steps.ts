import assert from "node:assert/strict";
import { credentialsOf } from "../../../src/lab/internals.ts";
import {
  createInvite,
  createOverlayKey,
  join,
  overlayOf,
  rotateKey,
} from "../../../src/platform/entries/server.ts";
import { ask, register, Tabs, untilFound } from "../../support/tabs.ts";
import { until } from "../../support/until.ts";

/** A hosting tab and a guest, whose app's backend is given a new key. */
export async function checkRotation(browser, library) {
  let key = createOverlayKey();
  const invite = (...rights) => createInvite(key, { rights });
  await using tabs = await Tabs.start(browser, { library, period: "1s", overlays: [overlayOf(key)] });
  const pages = [];
  for (const right of ["host", "read"]) {
    const page = await tabs.blank();
    await page.exposeFunction("fetchToken", () => invite(right, "write"));
    await page.evaluate(async () => {
      const { join } = await import("/coppice.js");
      globalThis.peer = await join(location.origin, { token: fetchToken });
    });
    await register(page, { name: right });
    pages.push(page);
  }

  key = rotateKey(key, { overlap: "1h" });
  await using server = await join(tabs.url, { token: invite("host"), listen: "127.0.0.1:0" });
  for (const page of pages) await until(async () => await page.evaluate(() => peer.grant.overlay) === key.x);

  // This server's overlap ends now, and it believes no proof of the old key's any longer.
  credentialsOf(server).tokens.keys.predecessor.until = 0;
  await until(async () => (await server.find({ view: false })).records.length === 2);
  for (const page of pages) await untilFound(page, {}, 2);
  assert.equal((await ask(pages[0], "peers")).length, 2);
  assert.deepEqual(tabs.errors, []);
}
