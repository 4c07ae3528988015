import assert from "node:assert/strict";
import { decode, encode } from "../../signaling/protocol.ts";
import { createInvite, createOverlayKey, createRevocation, overlayOf } from "../../src/auth/overlay-key.ts";
import { describeToken } from "../../src/auth/token.ts";
import { LOG_RATE } from "../../src/base/rationed-log.ts";
import { Machine } from "../../src/lab/sim/machine.ts";
import { VirtualTime } from "../../src/lab/sim/virtual-time.ts";
import { startSignaling } from "../../src/platform/server/signaling-server.ts";
import { createHub } from "../../src/platform/signaling-hub.ts";
import { ask } from "../api/gate/support.ts";
import { signalingHello, times } from "../auth/support.ts";
import { handshakeOf } from "../signaling/support.ts";

const key = createOverlayKey();
const ADDRESS = "192.0.2.1";

function startHub() {
  const [time, lines] = [new VirtualTime(), []];
  const log = (level, event, fields) => lines.push({ level, event, ...fields });
  const { hub, metrics } = createHub({ overlays: [overlayOf(key)], log }, new Machine("hub", time, 0));
  const connect = () => {
    const client = {
      bufferedBytes: 0,
      send: (frame) => client.last = decode(new Uint8Array(frame)),
      close() {},
      say: (message) => client.onFrame(new Uint8Array(encode(message))),
    };
    hub.accept(client, ADDRESS);
    return client;
  };
  const enter = (token, { isGuest = false, client = connect(), key } = {}) => {
    const { hello, proofFor, ...who } = handshakeOf(token, { key });
    client.say(isGuest ? { ...hello, card: null } : hello);
    client.say(proofFor(client.last));
    return Object.assign(client, who);
  };
  const figures = async () => {
    const samples = (await metrics(new Request("http://hub/metrics")).text()).matchAll(
      /^coppice_signaling_(\S+) (\d+)$/gm,
    );
    return Object.fromEntries([...samples].map(([, name, value]) => [name, Number(value)]));
  };
  return { time, lines, connect, enter, figures };
}

Deno.test("signaling logs and counts who comes, who is refused and what is revoked, by the token's id", async () => {
  const { lines, connect, enter, figures } = startHub();
  const tokens = [["host"], ["read"], ["host"]].map((rights) => createInvite(key, { rights }));
  const [hostId, guestId, nextId] = tokens.map((token) => describeToken(token).id);
  const [member, guest] = [enter(tokens[0]), enter(tokens[1], { isGuest: true })];
  connect();
  guest.say({ type: "relay", to: member.id, data: new Uint8Array(70) });
  guest.say({ type: "relay", to: "nobody", data: new Uint8Array(5) });
  assert.partialDeepStrictEqual(await figures(), { connections: 3, members: 1, guests: 1 });

  enter(tokens[2], { client: member, key: member.key });
  times(2, () => member.say({ type: "revoked", revocations: [createRevocation(key, guestId)] }));
  const ofGuest = { peer: guest.id, token: guestId, address: ADDRESS };
  const reason = `the token ${guestId} has been revoked`;
  assert.deepEqual(lines, [
    { level: "info", event: "member admitted", peer: member.id, token: hostId, address: ADDRESS },
    { level: "info", event: "guest admitted", ...ofGuest },
    { level: "info", event: "token renewed", peer: member.id, token: nextId, address: ADDRESS },
    { level: "info", event: "token revoked", token: guestId, toldBy: member.id },
    { level: "warn", event: "peer refused", ...ofGuest, code: "unauthorized", reason },
  ]);
  assert.partialDeepStrictEqual(await figures(), {
    connections: 2,
    max_connections: 10_000,
    guests: 0,
    'admissions_total{role="member"}': 1,
    'admissions_total{role="guest"}': 1,
    'refusals_total{code="unauthorized"}': 1,
    'refusals_total{code="limit_exceeded"}': 0,
    revocations_total: 1,
    relayed_frames_total: 1,
    relayed_bytes_total: 70,
    undelivered_frames_total: 1,
  });
});

Deno.test("a secret that a client sends by mistake stays out of the log", () => {
  const { lines, connect } = startHub();
  const secret = createInvite(key).split("~")[1];
  connect().say(signalingHello(`end~${secret}`));
  assert.match(lines[0].reason, /received "end~…/);
  assert.ok(!JSON.stringify(lines).includes(secret.slice(0, 8)));
});

Deno.test("refusals are logged at a bounded rate, and all are counted", async () => {
  const { time, lines, connect, figures } = startHub();
  times(LOG_RATE.burst + 30, () => connect().say(signalingHello("tokenless")));
  assert.equal(lines.length, LOG_RATE.burst);
  await time.run(1000);
  connect().say(signalingHello("late"));
  assert.partialDeepStrictEqual(lines.at(-1), { peer: "late", skipped: 30 });
  assert.equal((await figures())['refusals_total{code="unauthorized"}'], LOG_RATE.burst + 31);
});

Deno.test("signaling's metrics are for this machine, or for whoever has their secret", async () => {
  const [overlays, metricsSecret] = [[overlayOf(key)], "0123456789abcdef"];
  await using plain = await startSignaling({ overlays });
  await using guarded = await startSignaling({ overlays, metricsSecret });
  const statusOf = async ({ url }, options) => (await ask(url, "GET /metrics", options)).status;
  assert.match((await ask(plain.url, "GET /metrics")).headers.get("content-type"), /version=0.0.4/);
  assert.equal(await statusOf(plain, { from: ADDRESS }), 403);
  assert.equal(await statusOf(guarded), 401);
  assert.equal(await statusOf(guarded, { token: createInvite(key) }), 401);
  assert.equal(await statusOf(guarded, { from: ADDRESS, token: metricsSecret }), 200);
  await assert.rejects(startSignaling({ metricsSecret: "short" }), /--metrics-secret must be at least 16/);
});
