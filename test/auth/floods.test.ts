/** Over real sockets, since only there does a client that stops reading push back. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { WebSocket } from "ws";
import { decode, encode } from "../../signaling/protocol.ts";
import { cardOf, messengerOf } from "../../src/lab/internals.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { sleep, until } from "../support/until.ts";
import { linkHello, signalingHello, times } from "./support.ts";

/** `say` resolves once the frame has left. */
async function connect(url, hello) {
  const ws = new WebSocket(url).on("error", () => {});
  const client = {
    ws,
    say: (message) => new Promise((done) => ws.send(new Uint8Array(encode(message)), done)),
    [Symbol.asyncDispose]: () => ws.readyState === WebSocket.CLOSED || (ws.terminate(), once(ws, "close")),
  };
  ws.on("message", (frame) => client.last = decode(frame));
  await once(ws, "open");
  await client.say(hello);
  await until(() => client.last);
  return client;
}

/** Says it until the server hangs up, and fails if that takes more than `most` times. */
async function flood(client, most, message) {
  for (let i = 0; client.ws.readyState === WebSocket.OPEN && i < most; i++) await client.say(message(i));
  await until(() => client.ws.readyState === WebSocket.CLOSED);
  return client.last;
}

const segment = (seq, messages) => (
  {
    t: "data",
    epoch: 1,
    seq,
    base: 0,
    more: false,
    body: new Uint8Array(encode(messages)),
    ackEpoch: 0,
    ack: 0,
  }
);
const ATTACH = ["call", [0, "guest-attach", { records: [] }]];

Deno.test("a client is cut off, while others' lookups go on", async ({ step }) => {
  const warnings = [];
  const log = (level, event, fields) =>
    ["warn", "error"].includes(level) && warnings.push({ event, ...fields });
  await using overlay = await startOverlay({ peers: 0, period: "1s" });
  const host = await overlay.join({ log });
  await host.register(times(500, (i) => ({ name: `n${i}`, attrs: { text: "x".repeat(1000) } })));
  const others = [await overlay.joinAsGuest({ log }), await overlay.joinAsGuest({ log, transport: "relay" })];
  const [link, signaling] = [cardOf(host).address, `${overlay.url.replace("http", "ws")}/signal`];

  const whileOthersLookUp = (name, abuse) =>
    step(name, async () => {
      let isOver = false;
      const abusing = abuse().finally(() => isOver = true);
      const looking = others.map(async (guest) => {
        do {
          assert.partialDeepStrictEqual(await guest.lookup("n1"), {
            records: [{ name: "n1" }],
            complete: true,
          });
          await sleep(20);
        } while (!isOver);
      });
      await Promise.all([abusing, ...looking]);
      assert.deepEqual(warnings.splice(0).filter(({ peer }) => !/^(flooder|deaf)$/.test(peer)), []);
    });

  await whileOthersLookUp("if it floods a link", async () => {
    await using flooder = await connect(link, linkHello("flooder"));
    await flooder.say(segment(0, [ATTACH]));
    const pages = times(500, (i) => ["call", [i, "guest-find", { query: {}, timeoutMs: 5000 }]]);
    const noise = times(4000, () => ["x", 0]);
    const { reason } = await flood(flooder, 1000, (i) => segment(i + 1, i === 0 ? pages : noise));
    assert.equal(reason, "over a guest's limit of 50000 messages a second");
    await using again = await connect(link, linkHello("flooder"));
    assert.match(await until(() => again.last.reason), /cut off for flooding/);
  });

  await whileOthersLookUp("if it floods signaling", async () => {
    await using flooder = await connect(signaling, signalingHello("flooder"));
    const { message } = await flood(flooder, 5000, () => ({ type: "introduce" }));
    assert.match(message, /over the limit of 50 requests a second/);
  });

  await whileOthersLookUp("if it reads nothing on a link, or from signaling", async () => {
    await using guest = await connect(link, linkHello("deaf"));
    await using visitor = await connect(signaling, signalingHello("deaf"));
    await using sender = await connect(signaling, signalingHello("sender"));
    for (const { ws } of [guest, visitor]) ws.pause();
    const pages = times(1000, (i) => ["call", [i + 1, "guest-find", { query: {}, timeoutMs: 5000 }]]);
    await guest.say(segment(0, [ATTACH, ...pages]));
    let mostHeld = 0;
    const linkCut = until(async () => {
      await guest.say({ t: "note", name: "guest-here", body: null });
      mostHeld = Math.max(mostHeld, messengerOf(host).streams.get("deaf")?.queuedBytes ?? 0);
      return warnings.find(({ peer }) => peer === "deaf");
    });

    for (let i = 0; i < 100 && sender.last.type !== "absent"; i++) {
      await sender.say({ type: "relay", to: "deaf", data: new Uint8Array(2 ** 19) });
      await sleep(5);
    }
    assert.match((await linkCut).reason, /a guest is limited to 4 s without reading/);
    assert.ok(mostHeld < 8 * 2 ** 20, `of 500 MB asked for, ${mostHeld} bytes were held`);
    // The host, the other two guests and the sender are left.
    await until(async () => (await (await fetch(`${overlay.url}/healthz`)).json()).connections === 4);
    assert.equal(sender.ws.readyState, WebSocket.OPEN);
  });
});
