import { fileURLToPath } from "node:url";
import { launchBrowser } from "../../support/browser.ts";
import { Cluster } from "../../support/cluster.ts";

Deno.test("in the call example, two tabs find each other, talk, and notice a hang-up", async () => {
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
  const [ada, bob] = [await browser.newPage(), await browser.newPage()];
  for (const page of [ada, bob]) await page.goto(/http\S+/.exec(line)[0]);

  await ada.getByRole("button", { name: /^Call call\// }).click();
  for (
    const [from, to, text] of [[ada, bob, "<img src=x onerror=alert(1)>"], [bob, ada, "That stayed text"]]
  ) {
    await from.getByLabel("Message").fill(text);
    await from.getByLabel("Message").press("Enter");
    await to.getByText(`: ${text}`).waitFor();
  }
  await bob.goto("about:blank");
  await ada.getByText(/has ended|The call broke/).waitFor();
  await ada.getByRole("button", { name: /^Call call\// }).waitFor({ state: "detached" });
});
