import assert from "node:assert/strict";
import { launchBrowser } from "../support/browser.ts";
import { freePort } from "../support/free-port.ts";
import { until } from "../support/until.ts";
import { lasting, pixelsOf, register, shows, Site } from "./support.ts";

/** The page may use only TURN, and has none. */
const withoutIce = (page) =>
  page.addInitScript(() => {
    globalThis.RTCPeerConnection = class extends RTCPeerConnection {
      constructor(config) {
        super({ ...config, iceTransportPolicy: "relay" });
      }
    };
  });

Deno.test("the console's states", async ({ step }) => {
  await using browser = await launchBrowser();
  const listen = `127.0.0.1:${freePort()}`;
  const lanUrl = `http://${listen.replace("127.0.0.1", "phone.test")}`;
  await using site = await Site.start(browser, { listen, allowOrigins: [lanUrl] });
  const first = await site.open();
  const warnings = first.locator(".warnings");

  await step("the invitation opens another peer, which links by WebRTC and can be renamed", async () => {
    const second = await site.open({
      url: await first.panel("This tab").getByRole("link").getAttribute("href"),
    });
    await second.getByLabel("Peer name").fill("Ada's tab");
    await second.keyboard.press("Enter");
    await shows(first.panel("Peers"), /Ada's tab \d+% browser · WebRTC/);
    await second.reload();
    await until(async () => await second.getByLabel("Peer name").inputValue() === "Ada's tab");
    await second.close({ runBeforeUnload: true });
    await shows(first.panel("Peers"), /1 live/);
  });

  await step("it shows zones and times, and can colour the peers by zone", async () => {
    const peers = [];
    for (const zone of ["<eu>", "<eu>", "us"]) peers.push(await site.addPeer({ zone }));
    await shows(first.panel("Peers"), /zone us [\d.]+ ms/);
    const coloursIn = async (zone) => {
      const items = first.panel("Peers").getByRole("listitem").filter({ hasText: `zone ${zone}` });
      return new Set(await items.evaluateAll((items) => items.map(({ classList }) => classList[0])));
    };
    await until(async () => (await coloursIn("<eu>")).size > 1);
    await first.button("Colour by zone").click();
    await until(async () => {
      const [eu, us] = [await coloursIn("<eu>"), await coloursIn("us")];
      return eu.size === 1 && us.size === 1 && eu.isDisjointFrom(us);
    });
    await first.button("Colour by peer").click();
    await Promise.all(peers.map((peer) => peer.close()));
    await shows(first.panel("Peers"), /1 live/);
  });

  await step("where chaos is off there is no way to it, and the console says how to get one", async () => {
    assert.equal(await first.button("Scramble").or(first.button("Hold")).count(), 0);
    await first.button("Chaos").click();
    await shows(first.panel("Chaos is off"), /--allow-chaos/);
    await first.button("Records").click();
  });

  await step("with ICE failing, the console works by relay and says so", async () => {
    const relayed = await site.open({ before: withoutIce });
    await register(relayed, "by/relay");
    await shows(first.names, ["by/relay"]);
    for (const page of [first, relayed]) {
      await shows(page.locator(".warnings"), /No direct link to 1 peer.*relay/);
      await shows(page.panel("Peers"), /browser · relay/);
    }
    await relayed.button("Withdraw by/relay").click();
    await shows(first.names, []);
    await relayed.close({ runBeforeUnload: true });
    await shows(warnings, /^$/);
  });

  await step("it fits a phone on plain HTTP, where it may also be a guest", async () => {
    await register(first, "kitchen/lamp");
    const phone = await site.open({
      url: `${lanUrl}/?guest`,
      before: (page) => page.setViewportSize({ width: 360, height: 700 }),
    });
    assert.equal(await phone.evaluate(() => isSecureContext), false);
    await register(phone, `kitchen/${"kettle".repeat(40)}`);
    await shows(phone.health, /Legitimate 4 nodes/);
    await shows(phone.panel("This tab"), /guest/);
    await shows(first.panel("Peers"), /1 live/);
    await phone.names.first().click();
    await shows(phone.panel("Node"), /State attached, (running|resting)/);
    await until(async () => await pixelsOf(phone, "peer-1") > 200);
    assert.equal(await phone.evaluate(() => document.documentElement.scrollWidth), 360);
    await phone.close({ runBeforeUnload: true });
  });

  await step("the theme follows the system until it is switched, and is remembered", async () => {
    const isDark = () =>
      first.evaluate(() => getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 99);
    await first.emulateMedia({ colorScheme: "dark" });
    assert.equal(await isDark(), true);
    await until(async () => await pixelsOf(first, "peer-0") > 200);
    await first.button("Switch between light and dark").click();
    await first.reload();
    await first.health.waitFor();
    assert.equal(await isDark(), false);
  });

  await step("it says when signaling is gone, and when all is, and comes back by itself", async () => {
    const server = await site.addPeer();
    await server.register(lasting(["steady"]));
    await shows(first.panel("Peers"), /deno · WebSocket/);
    await site.signaling.close();
    await shows(warnings, /Linked peers carry on/);
    await server.close();
    await shows(first.health, /Offline/);
    await site.startSignaling();
    await shows(first.health, /Legitimate/);
    await shows(warnings, /^$/);
  });

  await step("a tab that cannot join says why, and joins once it can", async () => {
    const late = await site.open({
      before: (page) =>
        page.addInitScript(() => {
          globalThis.WebSocket = class extends WebSocket {
            constructor(url) {
              super(globalThis.isMended ? url : `${url}/nowhere`);
            }
          };
        }),
    });
    await shows(late.getByRole("main"), /could not join .*signaling server.* keeps trying/);
    await shows(late.getByRole("alert"), ["The signaling server does not answer."]);
    await late.evaluate(() => globalThis.isMended = true);
    await shows(late.panel("Peers"), /2 live/);
    await Promise.all([first, late].map((page) => page.close({ runBeforeUnload: true })));
  });

  await using outage = await Site.start(browser);
  let server = await outage.addPeer();

  await step("the guest of one peer is not offline when signaling stops", async () => {
    const guest = await outage.open({ url: `${outage.url}/?guest` });
    await shows(guest.health, /Legitimate/);
    await outage.signaling.close();
    await shows(guest.locator(".warnings"), /Linked peers carry on/);
    await register(guest, "still/here");
    await shows(guest.names, ["still/here"]);
    await shows(guest.health, /Legitimate/);
    await guest.close({ runBeforeUnload: true });
    await outage.startSignaling();
    await until(() => server.status.get().signaling);
  });

  await step("a killed server is lost only until another has started in its place", async () => {
    const page = await outage.open();
    await shows(page.panel("Peers"), /2 live/);
    await outage.kill(server);
    await shows(page.health, /1 peer lost/);
    await shows(page.panel("Peers"), /1 live.* deno · lost/);
    await outage.signaling.close();
    await outage.startSignaling();
    server = await outage.addPeer();
    const untilNoneIsLost = async () => {
      await shows(page.panel("Peers"), /2 live/);
      await shows(page.health, /Legitimate \d+ nodes?/);
      await shows(page.getByText(/\blost\b/), []);
    };
    await untilNoneIsLost();
    await page.reload();
    await untilNoneIsLost();
  });
});
