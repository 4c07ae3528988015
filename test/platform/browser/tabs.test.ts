import { launchBrowser } from "../../support/browser.ts";
import { checkTabs } from "./tab-steps.ts";

async function freeze(page) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Debugger.enable");
  await devtools.send("Debugger.pause");
  return () => devtools.detach();
}

Deno.test("tabs", async ({ step }) => {
  await using browser = await launchBrowser();
  await checkTabs(step, browser, { otherBrowser: browser, freeze });
});
