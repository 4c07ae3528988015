import assert from "node:assert/strict";
import { launchBrowser } from "../support/browser.ts";
import { until } from "../support/until.ts";
import { drop, hasFocus, lasting, pixelsOf, recordTexts, register, shows, Site } from "./support.ts";

const SERVICES = [["ftp", 21], ["http", 80], ["http-alt", 8080], ["https", 443], ["ldap", 389], ["ssh", 22]];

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
    await register(page, "DB/Main", "10.0.0.5:5432", ["cores=8", "zip=007", "gpu=true"]);
    await shows(page.names, ["DB/Main"]);
    assert.partialDeepStrictEqual((await server.lookup("db/main")).records, [
      { endpoint: "10.0.0.5:5432", attrs: { cores: 8, zip: "007", gpu: true } },
    ]);
    await page.button("Withdraw DB/Main").click();
    await shows(page.names, []);
    await shows(summary, /^0 records/);
    assert.deepEqual((await server.lookup("db/main")).records, []);
  });

  await step("a bad record is refused by its cause, and what was typed stays", async () => {
    await register(page, "db", "", ["cores"]);
    await shows(page.getByRole("alert"), /"cores" as KEY=VALUE/);
    assert.equal(await page.panel("Register").getByLabel("Name").inputValue(), "db");
    await register(page, "x".repeat(513));
    await shows(page.getByRole("alert"), /512/);
  });

  await step("a dropped file is imported whole, or not at all", async () => {
    await drop(page, { "bad.json": '[{"name": "fine"},\n{"name": "broken"' });
    await shows(page.toast, /Cannot import bad\.json: .*line 2/);
    await drop(page, { "ports.csv": ["name,port", ...SERVICES].join("\n") });
    await shows(page.toast, /Registered 6 records from ports\.csv/);
    await shows(page.names, SERVICES.map(([name]) => name));
  });

  await step("results follow the typing and the overlay, and a name can be completed", async () => {
    await page.keyboard.press("/");
    await hasFocus(search);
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
    await page.getByLabel("Where").fill("port>400");
    await page.getByLabel("condition 2").fill("port<1024");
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

  const recordsOf = async (name) => (await server.find({ name, critical: true })).records;
  const endpointsAre = (name, endpoints) =>
    until(async () => (await recordsOf(name)).map(({ endpoint }) => endpoint).join() === endpoints);

  await step(
    "a comma is part of a value, and each attribute and condition shows how it is read",
    async () => {
      const attrs = { url: "http://x/?a=1,b=2", tags: "eu,gpu" };
      await register(page, "comma/both", "", [`url=${attrs.url}`, "tags=eu,gpu"]);
      await until(async () => (await recordsOf("comma/both")).length === 1);
      assert.deepEqual((await recordsOf("comma/both"))[0].attrs, attrs);
      await server.register({ name: "comma/decoy", attrs: { tags: "eu", gpu: true } });
      await search.fill("comma/");
      await shows(page.names, ["comma/both", "comma/decoy"]);
      await page.button("Range and attributes").click();
      await page.getByLabel("Where").fill("tags=eu,gpu");
      await shows(page.names, ["comma/both"]);
      await page.getByLabel("condition 2").fill("os=linux cores>=8");
      await shows(page.locator(".reading"), [
        "“tags” is the text “eu,gpu”",
        "“os” is the text “linux cores>=8”",
      ]);
      await page.button("Range and attributes").click();

      await register(page, "comma/twice", "", ["os=linux", "os=bsd"]);
      await shows(page.getByRole("alert"), /"os" is given twice/);
      await page.getByLabel("attribute 2").fill("");
    },
  );

  await step("a double-click withdraws one record, and that can be undone", async () => {
    await drop(page, {
      "pair.json": '[{"name": "pair/a", "linger": "5m", "attrs": {"n": "8"}}, {"name": "pair/b"}]',
    });
    await search.fill("pair/");
    await shows(page.names, ["pair/a", "pair/b"]);
    const before = await recordsOf("pair/a");
    // The second click comes once the list has heard of the first.
    await page.button("Withdraw pair/a").click();
    await shows(summary, /^1 record/);
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    const undo = page.button("Undo withdrawing pair/a");
    await hasFocus(undo.and(page.locator("[aria-busy=false]")));
    assert.deepEqual((await server.find({ prefix: "pair/" })).records.map(({ name }) => name), ["pair/b"]);
    await page.keyboard.press("Enter");
    await shows(summary, /^2 records/);
    await shows(page.names, ["pair/a", "pair/b"]);
    assert.deepEqual(await recordsOf("pair/a"), before);
  });

  await step("a record can be edited, and keeps what was not changed", async () => {
    await page.button("Edit pair/a").click();
    const form = page.panel("Edit a record");
    await hasFocus(form);
    await form.getByLabel("Name").fill("pair/b");
    await page.button("Save").click();
    await shows(form.getByRole("alert"), /such a record of "pair\/b" already/);
    await form.getByLabel("Name").fill("pair/a");
    await form.getByLabel("Endpoint").fill("10.0.0.6:80");
    await page.button("Save").click();
    await endpointsAre("pair/a", "10.0.0.6:80");
    assert.partialDeepStrictEqual(await recordsOf("pair/a"), [{ linger: 300_000, attrs: { n: "8" } }]);

    const fields = page.panel("Register").getByRole("textbox");
    assert.equal(await fields.first().inputValue(), "comma/twice");
    await fields.nth(0).fill("pair/a");
    await fields.nth(1).fill("10.0.0.7:80");
    await shows(page.panel("Register"), /has 1 record of this name\. Register adds another/);
    await page.button("Replace it").click();
    await endpointsAre("pair/a", "10.0.0.7:80");
  });

  await step("a pending search says so, and Enter waits for its answer", async () => {
    await shows(page.names, ["pair/a", "pair/b"]);
    const seen = await recordTexts(
      page,
      ".search > [role=status], .route [role=status], .results:not([inert]) .name",
    );
    await search.evaluate((box) => {
      box.value = "ldap";
      box.dispatchEvent(new InputEvent("input"));
      box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
    });
    await shows(page.panel("Node").locator("h3"), ["ldap"]);
    const texts = await seen();
    assert.match(texts[texts.indexOf("Searching…") + 1], /^1 record.* ldap$/);
    assert.ok(texts.includes("Searching…"));
  });

  await step("each of several files has its outcome, in words for a browser", async () => {
    await drop(page, { "one.txt": "files/one", "two.csv": "colour,size\nred,3", "three.txt": "files/three" });
    const outcomes = page.toast.getByRole("listitem").filter({ hasText: /\.(txt|csv)/ });
    await shows(
      outcomes,
      /1 record from one\.txt.* import two\.csv: .*headed "name".* 1 record from three\.txt/,
    );
    assert.doesNotMatch((await outcomes.allInnerTexts()).join(), /--/);
    await register(page, "files/typed");
    await shows(page.toast, /two\.csv.*Registered files\/typed/);
    await search.fill("files/");
    await shows(page.names, ["files/one", "files/three", "files/typed"]);
  });

  await step("a critical record is shown as such, and can be withdrawn", async () => {
    await drop(page, { "web.json": '{"service": {"name": "ailing", "check": {"ttl": "30s"}}}' });
    await shows(page.toast, /Registered 1 record from web\.json.*left out of lookups: 1 record/);
    await search.fill("ailing");
    await shows(page.locator(".results"), /ailing .*Critical, so lookups leave it out/);
    await page.button("Range and attributes").click();
    await page.getByLabel("Show critical records").uncheck();
    await page.getByText("No record matches").waitFor();
    await page.button("Range and attributes").click();
    await page.button("Withdraw ailing").click();
    await until(async () => (await recordsOf("ailing")).length === 0);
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
