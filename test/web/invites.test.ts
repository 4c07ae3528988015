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

  const brief = invite(RIGHTS, { expiresIn: "1s" });
  await step("a missing, altered, foreign or expired token each gets its own words", async () => {
    await shows(heading, ["This overlay needs an invite"]);
    await shows(page.getByRole("alert"), [
      "Ask whoever runs the overlay for an invite link, and paste it here.",
    ]);
    await enterWith(invite(RIGHTS).slice(0, -9));
    await shows(page.getByRole("main"), /not valid here .*all of it was copied/);
    await enterWith(createInvite(createOverlayKey()));
    await shows(page.getByRole("main"), /not valid here .*another overlay/);
    assert.doesNotMatch(await page.getByRole("alert").innerText(), /http|--|[\w-]{24}/i);
    await until(() => Date.now() > describeToken(brief).expiresAt);
    await enterWith(brief);
    await shows(heading, ["This invite has expired"]);
    await shows(page.getByRole("alert"), ["The invite has expired; ask for a new one."]);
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

  await step("an expired invite costs a working tab neither its token nor its records", async () => {
    const carriesOn = async () => {
      await shows(page.toast, /link that you opened was not used\. The invite has expired/);
      await shows(page.panel("This tab"), /Invited as Ada/);
      assert.ok(!page.url().includes("token"));
    };
    await register(page, "mine");
    await page.goto(`${lanUrl}/#token=${brief}`);
    await carriesOn();
    await page.button("Withdraw mine").click();

    // Another address, so that the page loads with the invite.
    await page.goto(`${lanUrl}/?again#token=${brief}`);
    await carriesOn();
    await page.goto(lanUrl);
    await shows(page.panel("This tab"), /Invited as Ada/);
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

  await step("the revoked tabs do not count as lost, even to one that comes later", async () => {
    await enterWith(invite(["read", "host"]));
    await shows(page.panel("Peers"), /2 live/);
    await shows(page.health, /Legitimate \d+ nodes/);
    await until(() => server.status.get().unreachable === 0);
    await shows(page.panel("Peers").getByText("lost"), []);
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
