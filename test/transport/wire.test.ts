import assert from "node:assert/strict";
import { once } from "node:events";
import { WebSocket, WebSocketServer } from "ws";
import { decode, encode } from "../../signaling/protocol.ts";
import { cardOf, countersOf } from "../../src/lab/internals.ts";
import { join, startSignaling } from "../../src/platform/entries/server.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { until } from "../support/until.ts";

const CARD = {
  id: "stranger",
  session: "s",
  kind: "toaster",
  address: null,
  links: ["pigeon"],
  guest: false,
};
const HELLO = { t: "hello", oldest: 1, newest: 1, card: CARD };
const signalingSocket = ({ url }) => `${url.replace("http", "ws")}/signal`;

/** A bare WebSocket that has sent these, as bytes if they are bytes and else as msgpack. */
async function speak(url, ...frames) {
  const ws = new WebSocket(url);
  const heard = [];
  ws.on("message", (frame) => heard.push(decode(frame))).on("error", () => {});
  const closed = new Promise((done) => ws.once("close", done));
  await once(ws, "open");
  for (const frame of frames) ws.send(frame instanceof Uint8Array ? frame : encode(frame));
  return { heard, closed, [Symbol.asyncDispose]: () => (ws.terminate(), closed) };
}

const GARBAGE = {
  "bytes that are no msgpack": Uint8Array.of(0xde, 0xad, 0xbe, 0xef),
  "an empty frame": new Uint8Array(),
  "a huge declared length": Uint8Array.of(0xdd, 0xff, 0xff, 0xff, 0xff),
  "deep nesting": new Uint8Array(100_000).fill(0x91),
  "a bare number": 7,
  "fields of the wrong type": { t: "hello", type: "hello", oldest: "1", id: 5 },
};

Deno.test("the wire", async ({ step }) => {
  const errors = [];
  await using overlay = await startOverlay({ peers: 0, period: "1s" });
  const log = (level, event) => level === "error" && errors.push(event);
  const [peer, other] = [await overlay.join({ log }), await overlay.join({ log })];
  await other.register({ name: "db" });
  const { address } = cardOf(peer);

  for (const [what, frame] of Object.entries(GARBAGE)) {
    await step(`${what}: a peer and the signaling server say so, and hang up`, async () => {
      for (const frames of [[frame], [HELLO, frame]]) {
        const link = await speak(address, ...frames);
        await link.closed;
        assert.match(link.heard.at(-1).reason, /^malformed frame: /);
      }
      const { heard, closed } = await speak(signalingSocket(overlay), frame);
      await closed;
      assert.partialDeepStrictEqual(heard, [{ type: "refused", code: "bad_input" }]);
      assert.match(heard[0].message, /^malformed frame: /);
    });
  }

  await step("a frame over the limit is cut off as too big", async () => {
    for (const url of [address, signalingSocket(overlay)]) {
      assert.equal(await (await speak(url, new Uint8Array(2 ** 20 + 5000))).closed, 1009);
    }
  });

  await step(
    "a later version's packets, messages and fields are passed over, and the rest is served",
    async () => {
      const batch = [["telepathy", 1], ["call", [1, "divination", null]], ["call", [2, "nodes", {
        prefix: "",
        listing: null,
        colour: "red",
      }]]];
      await using link = await speak(
        address,
        { ...HELLO, newest: 9, motto: "hi", card: { ...CARD, wings: 2 } },
        { t: "hologram" },
        {
          t: "data",
          epoch: 1,
          seq: 0,
          base: 0,
          more: false,
          body: encode(batch),
          ackEpoch: 0,
          ack: 0,
          priority: 1,
        },
      );
      const [failure, reply] = decode((await until(() => link.heard.find(({ t }) => t === "data"))).body);
      assert.deepEqual([failure[0], ...failure[1].slice(0, 2)], ["failure", 1, "unsupported"]);
      assert.deepEqual([reply[0], reply[1][0], Object.keys(reply[1][1])], ["reply", 2, ["nodes", "listing"]]);
      assert.deepEqual(Object.fromEntries(countersOf(peer).byLabel("unknown")), {
        packet: 1,
        message: 2,
        field: 1,
      });

      const hello = { type: "hello", version: 1, id: "stranger", card: null, motto: "hi" };
      await using visitor = await speak(signalingSocket(overlay), { type: "hologram" }, hello);
      assert.equal((await until(() => visitor.heard[0])).cards.length, 2);
    },
  );

  await step("an incompatible version is refused, with both versions named", async () => {
    const link = await speak(address, { t: "hello", oldest: 7, newest: 8, card: "of another shape" });
    const visitor = await speak(signalingSocket(overlay), {
      type: "hello",
      version: 7,
      id: "stranger",
      card: null,
    });
    await Promise.all([link.closed, visitor.closed]);
    assert.match(link.heard.at(-1).reason, /versions 7 to 8 and version 1; upgrade the older/);
    assert.match(visitor.heard[0].message, /version 7 and the server version 1; upgrade the older/);
  });

  await step("none of that harmed the overlay", async () => {
    assert.partialDeepStrictEqual(await peer.lookup("db"), {
      records: [{ owner: other.id }],
      complete: true,
      unreachable: 0,
    });
    assert.partialDeepStrictEqual(peer.status.get(), { peers: 2, signaling: true });
    assert.deepEqual(errors, []);
  });
});

Deno.test("joining an overlay of an incompatible version fails, and names both", async () => {
  await using signaling = await startSignaling({ period: "50ms" });
  const future = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  future.on("connection", (ws) => ws.send(encode({ t: "hello", oldest: 7, newest: 7, card: null })));
  await once(future, "listening");
  const card = encode({ ...CARD, links: ["websocket"], address: `ws://127.0.0.1:${future.address().port}` });
  await using visitor = await speak(signalingSocket(signaling), {
    type: "hello",
    version: 1,
    id: CARD.id,
    card,
  });
  await until(() => visitor.heard[0]);
  for (const host of [true, false]) {
    await assert.rejects(join(signaling.url, { host }), {
      code: "incompatible_version",
      message: /version 7 and version 1/,
    });
  }
  await new Promise((done) => future.close(done));
});
