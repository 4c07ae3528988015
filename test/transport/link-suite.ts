/**
 * What every kind of link must do. A program of its own, to show that a link lets it end: it takes the kind,
 * prints a line of JSON for each check.
 */
import assert from "node:assert/strict";
import * as v from "valibot";
import { cardOf, countersOf, linksOf, membersOf, messengerOf } from "../../src/lab/internals.ts";
import { join, startSignaling } from "../../src/platform/entries/server.ts";
import { messageKind } from "../../src/transport/messenger.ts";
import { until } from "../support/until.ts";

const [kind] = Deno.args;
const errors = [];
const log = (level, event, fields) => level === "error" && errors.push(`${event} ${fields.stack}`);
const signaling = await startSignaling();
const peers = [];
while (peers.length < 3) peers.push(await join(signaling.url, { transport: kind, log }));
const [a, b, c] = peers;

const linkOf = (from, to) => linksOf(from).to(to.id);
const untilLinked = (x, y) => until(() => linkOf(x, y)?.kind === kind && linkOf(y, x)?.kind === kind);

/** Both ends lose the link in the same turn, and both dial. */
async function crossDials() {
  for (const [from, to] of [[a, b], [b, a]]) linksOf(from).drop(to.id, "a test");
  for (const [from, to] of [[a, b], [b, a]]) linksOf(from).dial(cardOf(to));
  await untilLinked(a, b);
  await a.register({ name: "after-crossing" });
}

const checks = {
  async "three peers link by it"() {
    await Promise.all([untilLinked(a, b), untilLinked(b, c), untilLinked(a, c)]);
    assert.deepEqual((await a.peers()).map(({ link }) => link).sort(), [kind, kind, "self"].sort());
  },

  async "dials that cross end in one link"() {
    const made = () => [a, b].map(({ core }) => core.context.counters.total("rtc_connections"));
    const before = made();
    for (let i = 0; i < 5; i++) await crossDials();
    assert.deepEqual(made(), before.map((count) => count + (kind === "webrtc" ? 5 : 0)));
    assert.equal(a.status.get().peers, 3);
  },

  async "a burst of frames of nearly 1 MiB arrives whole and in order"() {
    const BLOB = messageKind("blob", v.instance(Uint8Array));
    const blob = (n) => Uint8Array.from({ length: 1_000_000 + n }, (_, i) => (i * 7 + n) % 251);
    const blobs = [0, 1, 2, 3, 4].map(blob);
    const received = [];
    messengerOf(c).on(BLOB, (bytes) => received.push(new Uint8Array(bytes)));
    for (const bytes of blobs) messengerOf(a).note(c.id, BLOB, bytes, c.id);
    await until(() => received.length === blobs.length);
    assert.deepEqual(received, blobs);
  },

  async "a channel carries 8 MiB to a guest, and closes"() {
    await using guest = await join(signaling.url, { host: false, transport: kind, log });
    await guest.register({
      name: "sink",
      onConnect: async (channel) => {
        let size = 0;
        for await (const bytes of channel) if ((size += bytes.length) === 2 ** 23) break;
        await channel.send(size);
        channel.close();
      },
    });
    const channel = await a.connect((await a.lookup("sink")).records[0]);
    for (let i = 0; i < 32; i++) await channel.send(new Uint8Array(2 ** 18));
    assert.deepEqual(await Array.fromAsync(channel), [2 ** 23]);
  },

  async "a malformed frame closes its link and nothing else, and the link comes back"() {
    const [broken, bystander] = [linkOf(b, a), linkOf(b, c)];
    linkOf(a, b).send({ t: "data", seq: "one" });
    await until(() => linkOf(b, a) !== broken);
    await untilLinked(a, b);
    assert.equal(linkOf(b, c), bystander);
    assert.equal(countersOf(b).total("bad_frames"), 1);
    assert.equal((await b.lookup("after-crossing")).records.length, 1);
  },

  ...kind !== "relay" && {
    async "a new link forms with signaling stopped"() {
      await signaling.close();
      await until(() => peers.every((peer) => !peer.status.get().signaling));
      await crossDials();
    },
  },

  async "a goodbye arrives before the link ends"() {
    await c.close();
    await until(() => membersOf(a).get(c.id).state === "left");
    assert.equal(a.status.get().unreachable, 0);
    assert.deepEqual(errors, []);
  },
};

for (const [name, check] of Object.entries(checks)) {
  console.log(JSON.stringify({ name, error: await check().then(() => null, (error) => error.stack) }));
}
await Promise.all(peers.map((peer) => peer.close()));
await signaling.close();
