import assert from "node:assert/strict";
import { Hub } from "../../signaling/hub.ts";
import { SIGNALING_LIMITS as LIMITS } from "../../signaling/limits.ts";
import { decode, encode } from "../../signaling/protocol.ts";
import { Machine } from "../../src/lab/sim/machine.ts";
import { VirtualTime } from "../../src/lab/sim/virtual-time.ts";
import { signalingHello, times } from "../auth/support.ts";

const MiB = 2 ** 20;

/** A hub whose clients are called directly, and whose clock moves only when told. */
function startHub(limits) {
  const time = new VirtualTime();
  const clock = new Machine("hub", time, 0);
  const hub = new Hub({ settings: { periodMs: 1000 }, clock, random: () => 0, ...limits });
  const connect = ({ id, address, reads = true } = {}) => {
    const client = {
      bufferedBytes: 0,
      send(frame) {
        if (!reads) client.bufferedBytes += frame.length;
        client.last = decode(frame);
      },
      close: () => client.isClosed = true,
      say(message, count = 1) {
        const frame = new Uint8Array(encode(message));
        for (let i = 0; i < count; i++) client.onFrame(frame);
        return client;
      },
    };
    hub.accept(client, address);
    return id ? client.say(signalingHello(id)) : client;
  };
  return { time, connect };
}

function assertCutOff({ isClosed, last }, message, code = "limit_exceeded") {
  assert.deepEqual([isClosed, last.type, last.code], [true, "refused", code]);
  assert.match(last.message, message);
}

const relay = (to, bytes) => ({ type: "relay", to, data: new Uint8Array(bytes) });

Deno.test("signaling limits its connections, in all and from one address", () => {
  const { connect } = startHub();
  const fromThere = times(LIMITS.connectionsPerAddress, () => connect({ address: "192.0.2.1" }));
  assertCutOff(connect({ address: "192.0.2.1" }), /limit of 1000 connections from one address/);
  const rest = times(LIMITS.connections - fromThere.length, () => connect());
  assert.ok([...fromThere, ...rest].every(({ isClosed }) => !isClosed));
  assertCutOff(connect(), /limit of 10000 connections; raise --max-connections$/);
  fromThere[0].onClose();
  assert.equal(connect({ id: "late", address: "192.0.2.1" }).last.type, "welcome");
});

Deno.test("signaling's limit for one address can be raised", () => {
  const { connect } = startHub({ maxConnectionsPerAddress: 1001 });
  assert.ok(times(1001, () => connect({ address: "192.0.2.1" })).every(({ isClosed }) => !isClosed));
  assertCutOff(connect({ address: "192.0.2.1" }), /1001 .* address; raise --max-connections-per-address$/);
});

Deno.test("signaling limits a handshake's time and size, and how many may fail", async () => {
  const { time, connect } = startHub();
  const silent = connect();
  await time.run(LIMITS.handshakeMs);
  assertCutOff(silent, /no handshake within the limit of 10 s/);
  assertCutOff(connect().say({ type: "x".repeat(1000) }, 33), /handshake is over the limit of 32768 bytes/);
  assertCutOff(connect().say(signalingHello("a", new Uint8Array(4097))), /card is over the limit of 4096/);

  times(LIMITS.failedHandshakesPerAddress.burst, () => connect({ address: "192.0.2.1" }).say("nonsense"));
  assertCutOff(connect({ address: "192.0.2.1" }), /20 failed handshakes a second from one address/);
  assert.equal(connect({ id: "b", address: "192.0.2.2" }).last.type, "welcome");
  await time.run(100);
  assert.equal(connect({ id: "c", address: "192.0.2.1" }).last.type, "welcome");
});

for (
  const [limit, message, count] of [
    ["50 requests", { type: "introduce" }, LIMITS.requests.burst - 1],
    ["10000 relayed frames", relay("sink", 1), LIMITS.relayedFrames.burst],
    ["33554432 relayed bytes", relay("sink", MiB), 127],
    ["1048576 undeliverable bytes", relay("nobody", MiB), 15],
  ]
) {
  Deno.test(`signaling cuts off a peer past ${limit} a second, and bars it for a while`, async () => {
    const { time, connect } = startHub();
    const sink = connect({ id: "sink" });
    const flooder = connect({ id: "flooder" }).say(message, count);
    assert.ok(!flooder.isClosed);
    assertCutOff(flooder.say(message), RegExp(`over the limit of ${limit} a second`));
    assertCutOff(connect({ id: "flooder" }), /cut off for flooding; try again in 10 s/, "rate_limited");
    await time.run(10_000);
    assert.deepEqual([connect({ id: "flooder" }).last.type, sink.isClosed], ["welcome", undefined]);
  });
}

Deno.test("signaling cuts off a peer that stays behind, but not one that is only flooded", async () => {
  const { time, connect } = startHub();
  const [deaf, slow] = ["deaf", "slow"].map((id) => connect({ id, reads: false }));
  assert.deepEqual(connect({ id: "a" }).say(relay("deaf", MiB), 9).last, { type: "absent", id: "deaf" });
  assertCutOff(connect({ id: "flooder" }).say(relay("slow", MiB), 30), /undeliverable bytes/);
  assert.ok(slow.bufferedBytes < LIMITS.unreadBytes + 2 * MiB);
  slow.bufferedBytes -= 2 * MiB;
  await time.run(LIMITS.behindMs);
  assertCutOff(deaf, /over the limit of 8388608 bytes unread/);
  assert.ok(!slow.isClosed);
});
