import assert from "node:assert/strict";
import { launchBrowser } from "../support/browser.ts";
import { until } from "../support/until.ts";
import { lasting, pixelsOf, register, shows, Site } from "./support.ts";

const SERVICES = [["ftp", 21], ["http", 80], ["http-alt", 8080], ["https", 443], ["ldap", 389], ["ssh", 22]];

async function drop(page, name, text) {
  const dataTransfer = await page.evaluateHandle(([name, text]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], name));
    return transfer;
  }, [name, text]);
  await page.dispatchEvent("main", "dragover", { dataTransfer });
  await page.getByText("Drop to import").waitFor();
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

Deno.test("the console's records", async ({ step }) => {
  await using browser = await launchBrowser();
  await using site = await Site.start(browser, { indexes: ["port"] });
  const server = await site.addPeer({ name: "server" });
  const page = await site.open();
  const search = page.getByLabel("Name or prefix");
  const summary = page.locator(".route");

  await step("the page joins without a click, and says that nothing is there", async () => {
    await page.getByText("Nothing grows here yet").waitFor();
    await page.getByText("Nothing is registered yet").waitFor();
    await shows(page.health, /Legitimate 1 node/);
    assert.deepEqual((await server.peers()).map(({ kind }) => kind).sort(), ["browser", "deno"]);
  });

  await step("a record is registered with typed attributes, and withdrawn", async () => {
    await register(page, "DB/Main", "10.0.0.5:5432", "cores=8, zip=007, gpu=true");
    await shows(page.names, ["DB/Main"]);
    assert.partialDeepStrictEqual((await server.lookup("db/main")).records, [
      { endpoint: "10.0.0.5:5432", attrs: { cores: 8, zip: "007", gpu: true } },
    ]);
    await page.button("Withdraw DB/Main").click();
    await shows(page.names, []);
    assert.deepEqual((await server.lookup("db/main")).records, []);
  });

  await step("a bad record is refused by its cause, and what was typed stays", async () => {
    await register(page, "db", "", "cores");
    await shows(page.getByRole("alert"), /"cores" as KEY=VALUE/);
    assert.equal(await page.panel("Register").getByLabel("Name").inputValue(), "db");
    await register(page, "x".repeat(513));
    await shows(page.getByRole("alert"), /512/);
  });

  await step("a dropped file is imported whole, or not at all", async () => {
    await drop(page, "bad.json", '[{"name": "fine"},\n{"name": "broken"');
    await shows(page.toast, /Cannot import bad\.json: .*line 2/);
    await drop(page, "ports.csv", ["name,port", ...SERVICES].join("\n"));
    await shows(page.toast, /Registered 6 records from ports\.csv/);
    await shows(page.names, SERVICES.map(([name]) => name));
  });

  await step("results follow the typing and the overlay, and a name can be completed", async () => {
    await page.keyboard.press("/");
    await until(() => search.evaluate((box) => box === document.activeElement));
    await page.keyboard.type("htt");
    await shows(page.names, ["http", "http-alt", "https"]);
    await using _ = await server.register({ name: "httpx" });
    await shows(page.names, ["http", "http-alt", "https", "httpx"]);
    for (const completed of ["http", "http-alt"]) {
      await until(async () => await page.locator(".completion").textContent() === completed);
      await page.keyboard.press("ArrowRight");
      assert.equal(await search.inputValue(), completed);
    }
    await page.keyboard.press("Escape");
  });

  await step("ranges and conditions narrow a search, and a malformed one shows the form", async () => {
    await page.button("Range and attributes").click();
    await page.getByLabel("From").fill("http-");
    await page.getByLabel("Up to").fill("ssh");
    await shows(page.names, ["http-alt", "https", "ldap"]);
    await page.getByLabel("Where").fill("port>400, port<1024");
    await shows(page.names, ["https"]);
    await summary.locator("summary").click();
    await shows(summary, /By the index of port/);
    await page.getByLabel("Verify this part").check();
    await shows(summary, /1 record, verified/);
    await page.getByLabel("Where").fill("=8");
    await shows(page.panel("Search").getByRole("alert"), /cores>=8/);
    await page.button("Range and attributes").click();
  });

  await step("a search's route is drawn, and the rest of the tree dimmed", async () => {
    const litPixels = async () => await pixelsOf(page, "peer-0", 0.3) + await pixelsOf(page, "peer-1", 0.3);
    const litBy = async (prefix, names) => {
      await search.fill(prefix);
      await shows(page.names, names);
      await page.evaluate(() =>
        new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))
      );
      return litPixels();
    };
    await until(async () => {
      const [leaf, branch] = [
        await litBy("ssh", ["ssh"]),
        await litBy("http", ["http", "http-alt", "https"]),
      ];
      return leaf < branch && branch < await litBy("", SERVICES.map(([name]) => name));
    });
  });

  await step("long results come a page at a time", async () => {
    await server.register(lasting(Array.from({ length: 120 }, (_, i) => `many/${i}`)));
    await search.fill("many/");
    await shows(summary, /First 50 records/);
    await page.button("Show more").click();
    await shows(summary, /^120 records/);
  });

  await step("markup in a name, an attribute or a peer's name stays text", async () => {
    const markup = "<img src=x onerror=alert(1)>";
    server.rename(markup);
    await server.register({ name: markup, endpoint: `javascript:${markup}`, attrs: { note: markup } });
    await search.fill("<img");
    await shows(page.names, [markup]);
    await page.names.click();
    await shows(page.panel("Node").locator("h3"), [markup]);
    // Its zone may be named after it too.
    await page.panel("Peers").getByText(markup).first().waitFor();
    assert.equal(await page.locator("main img, .results a").count(), 0);
  });

  await step("the policy would stop markup even if it got into the page", async () => {
    const policy = (await fetch(site.url, { method: "HEAD" })).headers.get("content-security-policy");
    assert.match(
      policy,
      /default-src 'none'; script-src 'self'; style-src 'self'.*require-trusted-types-for/,
    );
  });
});
