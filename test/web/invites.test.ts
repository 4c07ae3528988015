import assert from "node:assert/strict";
import { RIGHTS } from "../../src/auth/grant.ts";
import { describeToken } from "../../src/auth/token.ts";
import { CENSUS } from "../../src/peer/inspect/changes.ts";
import { accessByGateway } from "../../src/peer/inspect/member-access.ts";
import { createInvite, createOverlayKey, createRevocation } from "../../src/platform/entries/server.ts";
import { launchBrowser } from "../support/browser.ts";
import { freePort } from "../support/free-port.ts";
import { until } from "../support/until.ts";
import { lasting, pixelsOf, register, shows, Site } from "./support.ts";

/** The page's wall clock runs `skewMs` ahead. */
const withSkew = (page) =>
  page.addInitScript(() => {
    const { now } = Date;
    Date.now = () => now() + (globalThis.skewMs ?? 0);
  });

Deno.test("the console in a keyed overlay", async ({ step }) => {
  const key = createOverlayKey();
  const invite = (rights, options) => createInvite(key, { rights, ...options });
  const listen = `127.0.0.1:${freePort()}`;
  const lanUrl = `http://${listen.replace("127.0.0.1", "phone.test")}`;
  await using browser = await launchBrowser();
  await using site = await Site.start(browser, {
    overlays: [key.x],
    allowChaos: true,
    listen,
    allowOrigins: [lanUrl],
  });
  const server = await site.addPeer({ token: invite(RIGHTS) });
  await server.register(lasting(["db", "web"]));

  const page = await site.open({ url: lanUrl, before: withSkew });
  const heading = page.getByRole("heading", { level: 1 });
  const enterWith = async (token) => {
    await Promise.all([page.waitForEvent("load"), page.goto(`${lanUrl}/#token=${token}`)]);
  };

  await step("a missing, altered, foreign or expired token each gets its own words", async () => {
    await shows(heading, ["This overlay needs an invite"]);
    const brief = invite(RIGHTS, { expiresIn: "1s" });
    await enterWith(invite(RIGHTS).slice(0, -9));
    await shows(page.getByRole("main"), /not valid here .*all of it was copied/);
    await enterWith(createInvite(createOverlayKey()));
    await shows(page.getByRole("main"), /not valid here .*another overlay/);
    await until(() => Date.now() > describeToken(brief).expiresAt);
    await enterWith(brief);
    await shows(heading, ["This invite has expired"]);
    await page.button("Try without an invite").click();
    await shows(heading, ["This overlay needs an invite"]);
  });

  const token = invite(RIGHTS, { label: "Ada" });
  await step("an invite joins over plain HTTP, leaves the address bar, and outlasts a reload", async () => {
    await page.getByLabel("Invite link or token").fill(` ${lanUrl}/#token=${token} `);
    await page.button("Join").click();
    await shows(page.panel("Peers"), /2 live/);
    assert.equal(page.url(), `${lanUrl}/`);
    await page.reload();
    await shows(page.panel("This tab"), /Invited as Ada Rights read, write, host, chaos/);
    await page.button("Scramble").click();
    await shows(page.toast, /on 2 peers/);
    assert.ok(!(await page.locator("body").innerText()).includes(token.split("~")[1]));
  });

  await step("its link carries the token, and revoking that stops both tabs", async () => {
    await page.button("Copy").click();
    await shows(page.toast, /Copied/);
    await page.getByLabel("Name or prefix").press("Control+v");
    const link = await page.getByLabel("Name or prefix").inputValue();
    assert.equal(link, `${lanUrl}/#token=${token}`);
    assert.equal(await page.panel("This tab").getByRole("link").getAttribute("href"), link);
    const second = await site.open({ url: link });
    await shows(second.panel("Peers"), /3 live.* browser · WebRTC/);

    await server.revoke(createRevocation(key, token));
    for (const tab of [page, second]) await tab.getByText("This invite has been revoked").waitFor();
    await second.reload();
    await second.getByText("This invite has been revoked").waitFor();
    await second.close();
  });

  await step(
    "a token that may only read makes a guest, which sees the tree and is told what it lacks",
    async () => {
      await enterWith(invite(["read"]));
      await shows(page.names, ["db", "web"]);
      await until(async () => await pixelsOf(page, "peer-1") > 200);
      await shows(page.panel("This tab"), /guest/);
      await shows(page.panel("Register"), /needs an invite with the right write/);
      await page.button("Chaos").click();
      await shows(page.panel("Chaos is off"), /the right chaos/);
      assert.equal(await page.locator(".actions button").count(), 0);
    },
  );

  await step("a token that may only write, under a prefix, does that and sees nothing", async () => {
    await enterWith(invite(["write"], { prefixes: ["chat/"] }));
    await shows(page.panel("Tree"), /out of sight .*"read"/);
    await register(page, "db");
    await shows(page.panel("Register").getByRole("alert"), /only write under "chat\/"/);
    await register(page, "chat/ada");
    await until(async () => (await server.lookup("chat/ada")).records.length === 1);

    const { context, attachment } = (await site.addPeer({ token: invite(["write"]) })).core;
    await assert.rejects(accessByGateway(context, attachment).ask(server.id, CENSUS, ""), {
      code: "forbidden",
    });
  });

  await step(
    "a member without the right to chaos has no button for it, and stops when its token runs out",
    async () => {
      await enterWith(invite(["read", "host"], { expiresIn: "1h" }));
      await page.button("Verify").waitFor();
      assert.equal(await page.button("Scramble").count(), 0);
      await page.evaluate(() => globalThis.skewMs = 2 * 3_600_000);
      await shows(heading, ["This invite has expired"]);
    },
  );
});
