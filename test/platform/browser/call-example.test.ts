import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { launchBrowser } from "../../support/browser.ts";
import { Cluster } from "../../support/cluster.ts";

Deno.test("the call example", async ({ step }) => {
  await using cluster = await Cluster.of(0, { period: "500ms" });
  await using server = new Deno.Command(Deno.execPath(), {
    args: [
      "run",
      "-A",
      fileURLToPath(new URL("../../../examples/call/serve.ts", import.meta.url)),
      cluster.url,
    ],
    stdout: "piped",
  }).spawn();
  const { value: line } = await server.stdout.pipeThrough(new TextDecoderStream()).getReader().read();
  await using browser = await launchBrowser();
  const [ada, bob, eve] = [await browser.newPage(), await browser.newPage(), await browser.newPage()];
  for (const page of [ada, bob, eve]) await page.goto(/http\S+/.exec(line)[0]);

  const nameOf = async (page) => (await page.getByText(/^You are/).innerText()).split(" ").at(-1);
  const callButton = async (from, to) => from.getByRole("button", { name: `Call ${await nameOf(to)}` });
  const say = async (from, to, text) => {
    await from.getByLabel("Message").fill(text);
    await from.getByLabel("Message").press("Enter");
    await to.getByText(`: ${text}`).waitFor();
  };

  await step("two tabs find each other and talk, in one call even after a double-click", async () => {
    await (await callButton(ada, bob)).dblclick();
    await say(ada, bob, "<img src=x onerror=alert(1)>");
    await say(bob, ada, "That stayed text");
    for (const page of [ada, bob]) {
      assert.equal(await page.getByText(/In a call|has ended|Missed/).count(), 1);
    }
  });

  await step("a third tab is told that the line is busy, and never gets another's draft", async () => {
    await ada.getByLabel("Message").fill("For Bob only");
    await (await callButton(eve, ada)).click();
    await eve.getByText("is busy").waitFor();
    await ada.getByText("Missed a call").waitFor();
    await ada.getByLabel("Message").press("Enter");
    await bob.getByText(": For Bob only").waitFor();

    await ada.getByLabel("Message").fill("For Bob too");
    await bob.getByRole("button", { name: "Hang up" }).click();
    await ada.getByText("has ended").waitFor();
    await (await callButton(eve, ada)).click();
    await ada.getByText(`In a call with ${await nameOf(eve)}`).waitFor();
    assert.equal(await ada.getByLabel("Message").inputValue(), "");
  });

  await step("a tab that goes ends its call, and leaves the list", async () => {
    const [name, button] = [await nameOf(eve), await callButton(ada, eve)];
    await eve.goto("about:blank");
    await ada.getByText(RegExp(`${name} (has ended|broke)`)).waitFor();
    await button.waitFor({ state: "detached" });
  });
});
