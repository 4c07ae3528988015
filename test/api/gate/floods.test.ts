import assert from "node:assert/strict";
import { once } from "node:events";
import { clientAddress } from "../../../src/platform/client-address.ts";
import { listenOn } from "../../../src/platform/server/address.ts";
import { CONNECTION_LIMITS, ConnectionLimiter } from "../../../src/platform/server/connection-limiter.ts";
import { closeWebServer, createWebServer } from "../../../src/platform/server/web-server.ts";
import { until } from "../../support/until.ts";
import { ask, rawConnection, send, startKeyed, startTls } from "./support.ts";

const [FLOODER, BYSTANDER] = ["192.0.2.1", "192.0.2.2"];
const LOOKUP = "GET /api/records?name=web";

Deno.test("a client of the HTTP API is cut off, while another's lookups go on", async (t) => {
  const limits = {
    // A rate that a busy machine can still exceed.
    requests: { perSecond: 20, burst: 300 },
    forgeries: { perSecond: 1, burst: 5 },
    requestsAtOnce: 20,
    bodyBytesAtOnce: 2 ** 20,
    waits: 3,
    unreadMs: 1000,
  };
  await using keyed = await startKeyed({ limits });
  const { api, overlay: { peers: [peer] }, invite } = keyed;
  const token = invite(["read", "write"]);
  await peer.register({ name: "web" });

  const lookUp = async (from = BYSTANDER) =>
    assert.match((await ask(api, LOOKUP, { token, from })).text, /"name":"web"/);
  const untilRefused = (route, options) =>
    until(async () => {
      const answers = await Promise.all(Array.from({ length: 16 }, () => ask(api, route, options)));
      await lookUp(`198.51.100.${Math.floor(Math.random() * 250)}`);
      return answers.find(({ status }) => status === 429);
    }, { everyMs: 0 });
  const head = (route, from, ...more) =>
    [
      `${route} HTTP/1.1`,
      "host: x",
      `authorization: Bearer ${token}`,
      `x-forwarded-for: ${from}`,
      ...more,
      "",
      "",
    ].join("\r\n");

  await t.step("if it floods", async () => {
    const { text, headers } = await untilRefused(LOOKUP, { token, from: FLOODER });
    assert.match(text, /"rate_limited".*20 requests a second/);
    assert.deepEqual([headers.get("retry-after"), headers.get("connection")], ["1", "close"]);
    await lookUp();
    await until(() => lookUp(FLOODER).then(() => true));
  });

  await t.step("if it floods with no token, or with forged ones", async () => {
    assert.match((await untilRefused(LOOKUP, { from: "192.0.2.3" })).text, /20 requests a second/);
    const forged = token.replace(/.{8}(?=.{4}~)/, "A".repeat(8));
    assert.match((await untilRefused(LOOKUP, { token: forged, from: "192.0.2.4" })).text, /1 bad tokens/);
    // The holders of good tokens at those addresses are not held to blame.
    await Promise.all([lookUp("192.0.2.3"), lookUp("192.0.2.4")]);
  });

  await t.step("if it starts requests and finishes none", async () => {
    for (
      const [count, bytes, limit] of [[20, 10, /20 requests at once/], [
        1,
        2 ** 20,
        /1 MiB of bodies at once/,
      ]]
    ) {
      const from = `192.0.2.${10 + count}`;
      const opening = head("POST /api/records", from, `content-length: ${bytes}`);
      const sockets = await Promise.all(Array.from({ length: count }, () => rawConnection(api, opening)));
      const post = () => ask(api, "POST /api/records", { token, from, body: [] });
      await until(async () => limit.test((await post()).text));
      await lookUp();
      for (const socket of sockets) socket.destroy();
      await until(async () => (await post()).status === 200);
    }
  });

  await t.step("if it streams more than it may have under way", async () => {
    const post = (bytes) =>
      fetch(`${api}/api/records`, {
        method: "POST",
        headers: { authorization: `Bearer ${token}` },
        body: new Response(`[${" ".repeat(bytes)}]`).body.pipeThrough(new TransformStream()),
      }).then((response) => response.text());
    assert.match(await post(2 ** 20), /1 MiB of bodies at once/);
    assert.equal(await post(2 ** 19), '{"registered":0}');
  });

  await t.step("if it opens too many watches, which count no more once closed", async () => {
    const watch = () => send(api, "GET /api/watch?name=web", { token, from: "192.0.2.5" });
    const open = await Promise.all([watch(), watch(), watch()]);
    assert.match(await (await watch()).text(), /3 watches and blocking queries/);
    await lookUp("192.0.2.5");
    await Promise.all(open.map(({ body }) => body.cancel()));
    await until(async () => {
      const { status, body } = await watch();
      await body.cancel();
      return status === 200;
    });
  });

  await t.step("if it asks for the head of a watch, whose body nobody reads", async () => {
    assert.equal((await ask(api, "HEAD /api/watch?name=web", { token })).status, 200);
    await until(() => peer.core.registry.watches.size === 0);
  });

  await t.step("if it never reads its watch", async () => {
    const { watches } = peer.core.registry;
    using deaf = await rawConnection(api, head("GET /api/watch?prefix=bulk", FLOODER));
    await until(() => watches.size === 1);
    for (let round = 0; watches.size === 1; round++) {
      assert.ok(round < 500, "the watch is still open");
      const attrs = { round, ballast: "x".repeat(7000) };
      await peer.register(Array.from({ length: 50 }, (_, i) => ({ name: `bulk/${i}`, attrs })));
      await lookUp();
    }
    let last = "";
    deaf.on("data", (chunk) => last = (last + chunk).slice(-300)).resume();
    await until(() =>
      assert.match(last, /event: error\n.*unread past the limit of 1s.*\s+0\r\n\r\n$/) ?? true
    );
  });
});

Deno.test("a listener drops connections that stall", async (t) => {
  using secured = await startTls();
  const { client } = secured;

  for (const tls of [undefined, secured.tls]) {
    await t.step(tls ? "with TLS" : "without TLS", async () => {
      const [quiet, unread] = [Promise.withResolvers(), Promise.withResolvers()];
      const server = createWebServer(
        ({ url }, response) => {
          if (url === "/quiet") return quiet.promise.then(() => response.end("at last"));
          response.on("close", unread.resolve).write(new Uint8Array(2 ** 25));
        },
        tls,
        { handshakeMs: 1000, unreadMs: 1000 },
      );
      const { port } = await listenOn(server, { host: "127.0.0.1", port: 0 });
      const url = `${tls ? "https" : "http"}://127.0.0.1:${port}`;

      const waiting = fetch(`${url}/quiet`, { client });
      const deaf = await fetch(`${url}/large`, { client });
      const stalled = await Promise.all(
        ["", tls ? "\x16\x03\x01" : "GET / HTTP/1.1\r\nhost"].map((start) => rawConnection(url, start)),
      );
      await Promise.all([unread.promise, ...stalled.map((socket) => once(socket.resume(), "close"))]);
      await assert.rejects(deaf.arrayBuffer());
      quiet.resolve();
      assert.equal(await (await waiting).text(), "at last");
      await closeWebServer(server, async () => {});
    });
  }
});

Deno.test("a full listener says which limit it is at", async () => {
  const server = createWebServer((_, response) => response.end("served"), undefined, { connections: 1 });
  const url = `http://127.0.0.1:${(await listenOn(server, { host: "127.0.0.1", port: 0 })).port}`;
  const holder = await rawConnection(url);
  await until(async () => (await ask(url, "GET /")).text.includes("over the limit of 1 connections"));
  holder.destroy();
  await until(async () => (await ask(url, "GET /")).text === "served");
  await closeWebServer(server, async () => {});
});

Deno.test("a listener limits each address, and gets back what a closed connection held", () => {
  const arrivals = { perSecond: 0.001, burst: 4 };
  const limiter = new ConnectionLimiter({
    ...CONNECTION_LIMITS,
    connections: 8,
    connectionsPerAddress: 3,
    handshakesPerAddress: 2,
    arrivals,
  });
  let ports = 0;
  const arrive = (remoteAddress) => {
    const socket = { remoteAddress, remotePort: ++ports, once: (_, close) => socket.close = close };
    return Object.assign(socket, { limit: limiter.accept(socket) });
  };
  const early = [arrive(FLOODER), arrive(FLOODER)];
  assert.equal(
    arrive(FLOODER).limit,
    "2 unfinished handshakes from one address; raise --max-connections-per-address",
  );
  assert.equal(arrive(BYSTANDER).limit, null);
  limiter.established(early[0]);
  assert.equal(arrive(FLOODER).limit, null);
  assert.equal(arrive(FLOODER).limit, "3 connections from one address; raise --max-connections-per-address");
  for (const socket of early) socket.close();
  arrive(FLOODER).close();
  assert.match(arrive(FLOODER).limit, /new connections a second/);
  assert.deepEqual(Array.from({ length: 7 }, () => arrive("127.0.0.1").limit), [
    ...Array(6).fill(null),
    "8 connections; raise --max-connections",
  ]);
});

Deno.test("a client goes by its network, and only a proxy on this machine may name another", () => {
  for (
    const [remote, forwardedFor, expected] of [
      ["127.0.0.1", null, undefined],
      ["::1", null, undefined],
      ["::ffff:127.0.0.1", null, undefined],
      ["[::ffff:192.0.2.1]:80", null, FLOODER],
      ["192.0.2.1:5000", "127.0.0.1", FLOODER],
      ["127.0.0.1", "127.0.0.1, 192.0.2.2", BYSTANDER],
      ["::127.0.0.1", null, "0:0:0:0::/64"],
      ["2001:db8::1", null, "2001:db8:0:0::/64"],
      ["[2001:db8:0:0:5::9]:443", null, "2001:db8:0:0::/64"],
      ["fe80::1%eth0", null, "fe80:0:0:0::/64"],
      ["127.0.0.1", "not an address", "unknown"],
    ]
  ) assert.equal(clientAddress(remote, forwardedFor), expected, `${remote} ${forwardedFor}`);
});
