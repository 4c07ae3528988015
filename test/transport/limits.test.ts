import assert from "node:assert/strict";
import { SIGNALING, World } from "../../scripts/fuzz/world.ts";
import { decode, encode } from "../../signaling/protocol.ts";
import { createOverlayKey, createRevocation } from "../../src/auth/overlay-key.ts";
import { LIMITS } from "../../src/base/limits.ts";
import { cardOf, countersOf, linksOf } from "../../src/lab/internals.ts";
import { HANDSHAKE_LIMITS } from "../../src/transport/handshake-limiter.ts";
import { MAX_BUFFERED_BYTES } from "../../src/transport/link.ts";
import { PIPE_RATE } from "../../src/transport/relay.ts";
import { linkHello, lowered, signalingHello, times } from "../auth/support.ts";

const key = createOverlayKey();

async function startHost(keys = []) {
  const world = new World({ keys });
  const host = await world.join();
  const dial = async (...messages) => (await world.dial(cardOf(host).address)).say(...messages);
  const reasonFor = async (stranger) => {
    await world.until(() => stranger.isClosed);
    return stranger.heard.at(-1).reason;
  };
  return { world, host, dial, reasonFor };
}

Deno.test("a link's handshake is limited in time, size and frames", async () => {
  const { dial, reasonFor } = await startHost();
  assert.match(await reasonFor(await dial()), /no handshake within the limit of 10 s/);
  assert.match(await reasonFor(await dial(new Uint8Array(32_769))), /over the limit of 32768 bytes/);
  assert.match(await reasonFor(await dial(...times(9, () => ({ t: "new" })))), /limited to 8 frames/);
});

Deno.test("a frame, a segment and a batch are limited in size", async () => {
  const { dial, reasonFor } = await startHost();
  const segment = (seq, bytes) => (
    { t: "data", epoch: 1, seq, base: 0, more: true, body: new Uint8Array(bytes), ackEpoch: 0, ack: 0 }
  );
  const after = async (id, ...packets) => reasonFor(await dial(linkHello(id), ...packets));
  assert.match(await after("a", new Uint8Array(2 ** 20 + 1)), /frame is over the limit of 1048576 bytes/);
  assert.match(await after("b", segment(0, 60_001)), /limit of 60000 bytes/);
  assert.match(await after("c", ...times(600, (seq) => segment(seq, 60_000))), /limit of 33554432 bytes/);
});

Deno.test("the oldest handshake gives way, and guests leave room for members", async () => {
  using _ = lowered(LIMITS, { linksInHandshake: 3, links: 5 });
  using __ = lowered(HANDSHAKE_LIMITS, { guestLinks: 3 });
  const { world, host, dial, reasonFor } = await startHost();
  const silent = [await dial(), await dial(), await dial(), await dial()];
  assert.match(await reasonFor(silent[0]), /over the limit of 3 links in their handshake/);
  for (const { socket } of silent) socket.close();

  const guests = [await dial(linkHello("a")), await dial(linkHello("b")), await dial(linkHello("c"))];
  assert.match(await reasonFor(await dial(linkHello("d"))), /limit of 3 links to guests/);
  guests[0].socket.close();
  for (const [id, guest] of [["d", true], ["e", false], ["f", false]]) await dial(linkHello(id, guest));
  await world.until(() => linksOf(host).peers().length === 5);
  assert.match(await reasonFor(await dial(linkHello("g", false))), /limit of 5 links/);
});

Deno.test("strangers who keep failing cost no more handshakes, and peers come by the relay", async () => {
  using _ = lowered(HANDSHAKE_LIMITS.failedHandshakes, { perSecond: 0.1, burst: 5 });
  const { world, host, dial, reasonFor } = await startHost([key]);
  for (let i = 0; i < 5; i++) assert.match(await reasonFor(await dial(linkHello("a"))), /needs a token/);
  const late = await dial();
  assert.match(await reasonFor(late), /over the limit of 0.1 failed handshakes a second/);
  assert.equal(late.heard.length, 1);
  const guest = await world.joinAsGuest();
  assert.equal(linksOf(host).to(guest.id).kind, "relay");
});

Deno.test("a token is limited in how often its guests link", async () => {
  using _ = lowered(HANDSHAKE_LIMITS.guestLinksPerToken, { perSecond: 0.01, burst: 2 });
  const { world } = await startHost([key]);
  const token = world.invite();
  for (let i = 0; i < 2; i++) await world.joinAsGuest({ token });
  const third = await world.joinAsGuest({ token });
  await assert.rejects(
    world.time.finish(third.lookup("db")),
    /a token is limited to 0.01 new links a second/,
  );
  assert.ok((await world.joinAsGuest()).status.get().ready);
});

Deno.test("a peer that leaves too much unread on its socket is cut off", async () => {
  const world = new World();
  const socket = { bufferedBytes: 0, send() {}, close: () => socket.isClosed = true };
  const listener = { url: "ws://host", close() {} };
  const { links } = (await world.join({ ports: { listener } })).core.transport;
  listener.onSocket(socket);
  socket.onFrame(encode(linkHello("deaf")));
  socket.bufferedBytes = MAX_BUFFERED_BYTES + 1;
  links.to("deaf").send({ t: "ack", ackEpoch: 0, ack: 0 });
  assert.ok(socket.isClosed);
  assert.match(links.lastError("deaf"), /over the limit of 16777216 bytes unread/);
});

Deno.test("one peer may open only so many pipes through the relay, and a guest takes none from a guest", async () => {
  const { world, host } = await startHost();
  const guest = await world.joinAsGuest();
  const stranger = (await world.dial(SIGNALING)).say(signalingHello("stranger"));
  const relay = (to, message) =>
    stranger.say({ type: "relay", to: to.id, data: new Uint8Array(encode(message)) });
  const answers = () => stranger.heard.flatMap(({ data }) => data ? [decode(data)] : []);
  for (let i = 0; i < 1000; i++) relay(host, { relay: "open", pipe: `${i}` });
  await world.time.run(50);
  assert.equal(answers().filter(({ relay }) => relay === "accept").length, PIPE_RATE.burst);
  assert.equal(countersOf(host).byLabel("refused").get("pipe"), 1000 - PIPE_RATE.burst);

  relay(guest, { relay: "open", pipe: "p" });
  relay(guest, { relay: "frame", pipe: "p", frame: new Uint8Array(encode(linkHello("stranger"))) });
  await world.until(() => answers().at(-1).relay === "close");
  assert.equal(decode(answers().at(-2).frame).reason, "guests do not link to each other");
});

Deno.test("records of one owner, watches on one peer and revocations are limited", async () => {
  using _ = lowered(LIMITS, { recordsPerOwner: 3, watches: 2, revocations: 1 });
  const { world, host } = await startHost([key]);
  const register = (count) => world.time.finish(host.register(times(count, (i) => ({ name: `n${i}` }))));
  await register(3);
  await assert.rejects(register(4), { code: "limit_exceeded", message: /an owner is limited to 3 records/ });
  times(2, () => host.watch());
  assert.throws(() => host.watch(), { code: "limit_exceeded", message: /limited to 2 watches/ });

  // Two peers that each took a different last one must still be able to link.
  const other = await world.join();
  const revocations = times(2, () => createRevocation(key, world.invite()));
  const link = linksOf(host).to(other.id);
  [host, other].forEach((peer, i) => peer.revoke(revocations[i]));
  assert.throws(() => host.revoke(revocations[1]), { code: "limit_exceeded", message: /to 1 revocations/ });
  await world.time.run(100);
  assert.equal(linksOf(host).to(other.id), link);
});

Deno.test("names, records, queries and pages are limited", async () => {
  const { world, host } = await startHost();
  const attrs = (count) => Object.fromEntries(times(count, (i) => [`a${i}`, i]));
  await world.time.finish(host.register({ name: "é".repeat(256), attrs: attrs(64), linger: "30d" }));
  for (
    const [attempt, message] of [
      [host.register({ name: "é".repeat(257) }), /limit of 512 bytes/],
      [host.register({ name: "a", attrs: attrs(65) }), /65 attributes are over the limit of 64/],
      [host.register({ name: "a", attrs: { text: "x".repeat(8192) } }), /limit of 8 KiB/],
      [host.register({ name: "a", linger: "31d" }), /linger is over the limit of 30d/],
      [host.find({ limit: 10_001 }), /a page is limited to 10000 records/],
      [host.find({ where: times(33, () => "a") }), /33 conditions are over the limit of 32/],
      [host.find({ where: ["a".repeat(8193)] }), /limit of 8192 characters/],
    ].map(([attempt, message]) => [attempt.catch((error) => error), message])
  ) assert.match((await attempt).message, message);
});
