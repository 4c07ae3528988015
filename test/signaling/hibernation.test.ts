import assert from "node:assert/strict";
import { Hub } from "../../signaling/hub.ts";
import { SIGNALING_LIMITS as LIMITS } from "../../signaling/limits.ts";
import { decode, encode, INCUMBENT_MS } from "../../signaling/protocol.ts";
import { admissionTo } from "../../src/auth/admission.ts";
import { createInvite, createOverlayKey, createRevocation, overlayOf } from "../../src/auth/overlay-key.ts";
import { HibernatingHub, MemoryStore } from "../../src/lab/sim/hibernating-hub.ts";
import { Machine } from "../../src/lab/sim/machine.ts";
import { VirtualTime } from "../../src/lab/sim/virtual-time.ts";
import { storingRevocations } from "../../src/platform/edge/stored-revocations.ts";
import { lowered } from "../auth/support.ts";
import { handshakeOf } from "./support.ts";

const IDLE_MS = 10_000;
const HOUR_MS = 3_600_000;
const key = createOverlayKey();
const invite = (expiresIn = "1d") => createInvite(key, { rights: ["host"], expiresIn });

/** A keyed hub whose clients are called directly. `sleep` fails unless the hub is evicted meanwhile. */
function startHub() {
  const time = new VirtualTime();
  const store = new MemoryStore();
  const runtime = new HibernatingHub(new Machine("hub", time, 0), IDLE_MS, (clock) => {
    const admission = storingRevocations(admissionTo([overlayOf(key)], () => Date.now() + time.now), store);
    return new Hub({ settings: { periodMs: 1000 }, clock, random: () => 0, admission, hibernates: true });
  });
  const connect = (token = invite(), { address, ...options } = {}) => {
    const client = {
      ...handshakeOf(token, options),
      bufferedBytes: 0,
      send: (frame) => client.last = decode(new Uint8Array(frame)),
      close: () => client.isClosed = true,
      say(message) {
        client.onFrame(new Uint8Array(encode(message)));
        return client.last;
      },
    };
    runtime.accept(client, address);
    if (!client.isClosed) client.say(client.proofFor(client.say(client.hello)));
    return client;
  };
  const witness = connect();
  const sleep = async (forMs = IDLE_MS) => {
    const before = runtime.evictions;
    await time.run(forMs);
    witness.say({ type: "a later version's" });
    assert.equal(runtime.evictions, before + 1, "a timer has kept the hub awake");
  };
  return { time, store, connect, sleep, witness };
}

const relay = (to) => ({ type: "relay", to: to.id, data: new Uint8Array([7]) });

function assertRefused({ isClosed, last }, code, message) {
  assert.deepEqual([isClosed, last.type, last.code], [true, "refused", code]);
  assert.match(last.message, message);
}

Deno.test("a hub that wakes introduces and relays, and holds no newcomer back", async () => {
  const { connect, sleep, witness } = startHub();
  const [stays, leaves] = [1, 2].map((run) => connect(invite(), { run }));
  leaves.onClose();
  await sleep();
  const { cards, settlingMs } = connect().last;
  assert.deepEqual([cards, settlingMs], [[witness.card, stays.card], 0]);
  witness.say(relay(stays));
  assert.deepEqual(stays.last, { type: "relay", from: witness.id, data: new Uint8Array([7]) });
  assert.deepEqual(witness.say(relay(leaves)), { type: "absent", id: leaves.id });
});

Deno.test("a token that expires while the hub sleeps is good for nothing, unless it was renewed", async () => {
  const { connect, sleep, witness } = startHub();
  const [asks, isSentTo, isSilent, renews] = [1, 2, 3, 4].map((run) => connect(invite("1h"), { run }));
  await sleep();
  const renewal = handshakeOf(invite(), { key: renews.key, run: 4 });
  renews.say(renewal.proofFor(renews.say(renewal.hello)));
  await sleep(HOUR_MS);
  asks.say({ type: "introduce" });
  assert.equal(witness.say(relay(isSentTo)).type, "absent");
  assert.deepEqual(witness.say({ type: "introduce" }).cards, [renews.card]);
  for (const client of [asks, isSentTo, isSilent]) assertRefused(client, "unauthorized", /expired/);
});

Deno.test("a revocation cuts off a restored peer, and outlasts the hub's memory", async () => {
  const { connect, sleep, store, witness } = startHub();
  const token = invite();
  const revocation = createRevocation(key, token);
  const holder = connect(token);
  await sleep();
  witness.say({ type: "revoked", revocations: [revocation] });
  assertRefused(holder, "unauthorized", /revoked/);
  await sleep();
  assert.equal(connect(token).last.revocation, revocation);

  // It may be of a key that the overlay had before.
  const foreign = createRevocation(createOverlayKey(), "0".repeat(24));
  witness.say({ type: "revoked", revocations: [foreign] });
  const altered = createRevocation(key, "0".repeat(24)).replace(/[^.]+$/, foreign.split(".")[2]);
  for (const forged of ["nonsense", altered]) {
    const forger = connect();
    forger.say({ type: "revoked", revocations: [forged] });
    assertRefused(forger, "unauthorized", /revocation (is malformed|has been altered)/);
  }
  assert.deepEqual([...store.values()], [revocation]);
});

Deno.test("a restored peer keeps its id while it answers, and no longer", async () => {
  const { time, connect, sleep } = startHub();
  const first = connect();
  await sleep();
  const copy = connect(invite(), { key: first.key, run: 1 });
  first.say(first.proofFor(first.last));
  assertRefused(copy, "id_in_use", /another peer with this id/);
  await sleep();
  const successor = connect(invite(), { key: first.key, run: 2 });
  await time.run(INCUMBENT_MS);
  assert.deepEqual([successor.last.type, first.isClosed], ["welcome", true]);
});

Deno.test("restored connections count against the limits, until their tokens expire", async () => {
  using _ = lowered(LIMITS, { connectionsPerAddress: 2 });
  const { connect, sleep } = startHub();
  const fromThere = () => connect(invite("1h"), { address: "192.0.2.1" });
  const silent = [fromThere(), fromThere()];
  await sleep();
  assertRefused(fromThere(), "limit_exceeded", /2 connections from one address/);
  await sleep(HOUR_MS);
  assert.equal(connect(invite(), { address: "192.0.2.1" }).last.type, "welcome");
  for (const client of silent) assertRefused(client, "unauthorized", /expired/);
});

Deno.test("a restored peer that floods is barred for as long as by any hub", async () => {
  const { time, connect, sleep } = startHub();
  const flooder = connect();
  await sleep();
  for (let i = 0; i <= LIMITS.requests.burst; i++) flooder.say({ type: "introduce" });
  assertRefused(flooder, "limit_exceeded", /50 requests a second/);
  await time.run(IDLE_MS - 1);
  assertRefused(connect(invite(), { key: flooder.key }), "rate_limited", /cut off for flooding/);
});
