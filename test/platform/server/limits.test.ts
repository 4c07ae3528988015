import assert from "node:assert/strict";
import { WebSocket } from "ws";
import { World } from "../../../scripts/fuzz/world.ts";
import { CLIENT_LIMITS, ClientUsage } from "../../../src/api/gate/clients.ts";
import { createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { signalingSettings } from "../../../src/platform/edge/settings.ts";
import { join, startSignaling } from "../../../src/platform/entries/server.ts";
import { CONNECTION_LIMITS } from "../../../src/platform/server/connection-limiter.ts";
import {
  clientLimits,
  connectionLimits,
  linkLimits,
  signalingPortLimits,
} from "../../../src/platform/server/limits.ts";
import { cardOf } from "../../../src/lab/internals.ts";
import { ask, rawConnection } from "../../api/gate/support.ts";
import { linkHello, times } from "../../auth/support.ts";
import { Cluster } from "../../support/cluster.ts";
import { until } from "../../support/until.ts";

Deno.test("limits that are not set stay as they are, and those that go with a raised one grow with it", () => {
  const links = (guests, links, guestLinks, linksInHandshake, perSecond, burst) => (
    { guests, links, guestLinks, linksInHandshake, guestLinksPerToken: { perSecond, burst } }
  );
  assert.deepEqual(linkLimits({}), links(1000, 2500, 2000, 500, 20, 2000));
  assert.deepEqual(linkLimits({ maxGuests: 10 }), links(10, 2500, 2000, 500, 20, 2000));
  assert.deepEqual(linkLimits({ maxGuests: 10_000 }), links(10_000, 25_000, 20_000, 5000, 200, 20_000));
  assert.deepEqual(
    linkLimits({ maxGuests: 10_000, maxLinks: 15_000, maxLinkRatePerToken: 30 }),
    links(10_000, 15_000, 12_000, 3000, 30, 3000),
  );
  assert.deepEqual([connectionLimits({}), signalingPortLimits({})], [CONNECTION_LIMITS, CONNECTION_LIMITS]);
  assert.equal(connectionLimits({ maxGuests: 10_000 }).connections, 25_000);
  assert.partialDeepStrictEqual(
    signalingPortLimits({ maxConnections: 50_000, maxConnectionsPerAddress: 4000 }),
    {
      connections: 80_000,
      connectionsPerAddress: 10_000,
      handshakesPerAddress: 4000,
      arrivals: { perSecond: 2000, burst: 10_000 },
    },
  );
  assert.deepEqual(clientLimits({}), CLIENT_LIMITS);
});

Deno.test("a limit must be a whole number", async () => {
  for (const maxGuests of [0, -1, 1.5, NaN, Infinity, "many"]) {
    await assert.rejects(join("http://127.0.0.1:1", { maxGuests }), {
      code: "bad_input",
      message: /^maxGuests must be a whole number from 1 up/,
    });
  }
  await assert.rejects(startSignaling({ maxConnections: 0 }), /maxConnections must be a whole number/);
  assert.throws(() => signalingSettings({ COPPICE_MAX_CONNECTIONS: "1e4" }), /COPPICE_MAX_CONNECTIONS must/);
});

Deno.test("a peer keeps to the limits on links that it was given, and says how to raise them", async () => {
  const world = new World();
  const host = await world.join({ ports: { limits: linkLimits({ maxLinks: 2 }) } });
  const reasonsFor = async (...hellos) => {
    const strangers = [];
    for (const hello of hellos) strangers.push((await world.dial(cardOf(host).address)).say(hello));
    await world.time.run(100);
    return strangers.flatMap(({ heard }) => heard.at(-1).reason ?? []);
  };
  assert.deepEqual(await reasonsFor(linkHello("a"), linkHello("b")), [
    "the peer is at its limit of 1 links to guests; raise --max-links",
  ]);
  assert.deepEqual(await reasonsFor(linkHello("c", false), linkHello("d", false)), [
    "the peer is at its limit of 2 links; raise --max-links",
  ]);
});

Deno.test("a token's guests link as often as the peer was told to allow", async () => {
  const world = new World({ keys: [createOverlayKey()] });
  const limits = { ...linkLimits({}), guestLinksPerToken: { perSecond: 0.01, burst: 1 } };
  await world.join({ ports: { limits } });
  const token = world.invite();
  await world.joinAsGuest({ token });
  const second = await world.joinAsGuest({ token });
  await assert.rejects(world.time.finish(second.lookup("db")), /raise --max-link-rate-per-token/);
});

Deno.test("an HTTP client is held to the limits that were set", () => {
  const client = new ClientUsage(clientLimits({ maxRequestRate: 2, maxRequests: 3, maxWaits: 4 }));
  for (
    const [allowed, use, message] of [
      [10, () => client.countRequest(), /2 requests a second; .* --max-request-rate$/],
      [3, () => client.hold("requestsAtOnce"), /3 requests at once; .* --max-requests$/],
      [4, () => client.hold("waits"), /4 watches and blocking queries; .* --max-waits$/],
    ]
  ) {
    times(allowed, use);
    assert.throws(use, { code: "rate_limited", message });
  }
});

Deno.test("a peer's port keeps to its limits on connections, and on new links from one address", async () => {
  await using signaling = await startSignaling();
  const options = { transport: "websocket", insecure: true };
  await using narrow = await join(signaling.url, { ...options, maxConnections: 1 });
  const url = cardOf(narrow).address.replace("ws", "http");
  {
    using _ = await rawConnection(url);
    await until(async () =>
      (await ask(url, "GET /")).text.includes("1 connections; raise --max-connections")
    );
  }
  await narrow.close();

  await using slow = await join(signaling.url, { ...options, maxLinkRatePerAddress: 1 });
  const knock = () =>
    new Promise((resolve) => {
      const ws = new WebSocket(cardOf(slow).address, { headers: { "x-forwarded-for": "192.0.2.1" } });
      ws.on("open", () => (ws.terminate(), resolve(null)));
      ws.on("unexpected-response", (_, response) =>
        resolve(response.toArray().then((parts) => parts.join(""))));
    });
  assert.match(
    await until(knock),
    /1 new links a second from one address; raise --max-link-rate-per-address/,
  );
});

Deno.test("the commands take limits as flags, and signaling logs as it is told to", async () => {
  await using cluster = await Cluster.of(1, {
    signalArgs: ["--max-connections", "3", "--log-level", "warn", "--log-format", "json"],
    peerArgs: ["--max-guests", "1", "--max-request-rate", "1", "--insecure"],
  });
  const asGuest = () => join(cluster.url, { host: false, transport: "websocket" });
  await using _attached = await asGuest();
  await using second = await asGuest();
  await assert.rejects(second.lookup("db"), /1 guests, which is the limit; raise --max-guests/);
  await assert.rejects(asGuest(), /limit of 3 connections; raise --max-connections/);
  const { output } = cluster.signaling;
  await until(() => output.stderr.includes("\n"));
  assert.partialDeepStrictEqual(JSON.parse(output.stderr.split("\n")[0]), {
    event: "peer refused",
    code: "limit_exceeded",
  });
  const [{ url }] = cluster.peers;
  await until(async () =>
    (await ask(url, "GET /api/status", { from: "192.0.2.1" })).text.includes("limit of 1 requests a second")
  );
});
