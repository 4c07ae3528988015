import assert from "node:assert/strict";
import { startSignaling } from "../../../src/platform/entries/server.ts";
import { launchBrowser } from "../../support/browser.ts";
import { launchFirefox } from "../../support/firefox.ts";
import { freePort } from "../../support/free-port.ts";
import { statusOf, Tabs } from "../../support/tabs.ts";
import { sleep, until } from "../../support/until.ts";
import { launchWebKit } from "../../support/webkit.ts";
import { checkCalling } from "./calling-steps.ts";
import { checkLeaving } from "./leaving-steps.ts";
import { checkTabs } from "./tab-steps.ts";

const LAUNCHERS = { Chromium: launchBrowser, Firefox: launchFirefox, WebKit: launchWebKit };

Deno.test("tabs in Firefox, beside one in Chromium", async ({ step }) => {
  await using firefox = await launchFirefox();
  await using chromium = await launchBrowser();
  await checkTabs(step, firefox, { otherBrowser: chromium, freeze: firefox.freeze });
});

function countDials() {
  globalThis.dials = 0;
  globalThis.WebSocket = class extends WebSocket {
    constructor(url) {
      super(url);
      dials++;
    }
  };
}

Deno.test("a Firefox tab sits out an outage of signaling without the failed dials that would delay it", async () => {
  await using firefox = await launchFirefox();
  const listen = `127.0.0.1:${freePort()}`;
  await using tabs = await Tabs.start(firefox, { listen });
  const page = await tabs.open({}, { before: countDials });
  const untilSignaling = (wanted) => until(async () => (await statusOf(page)).signaling === wanted);
  await tabs.signaling.close();
  await untilSignaling(false);
  await sleep(10_000);
  tabs.signaling = await startSignaling({ listen });
  await untilSignaling(true);
  assert.ok(await page.evaluate(() => dials) <= 3);
});

for (const [name, launch] of Object.entries(LAUNCHERS)) {
  Deno.test(`an app in ${name}`, async ({ step }) => {
    await using browser = await launch();
    await checkCalling(step, browser);
    await checkLeaving(step, browser);
  });
}
