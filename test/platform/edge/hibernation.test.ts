import assert from "node:assert/strict";
import { once } from "node:events";
import { WebSocket } from "ws";
import { SIGNALING_LIMITS } from "../../../signaling/limits.ts";
import { decode, encode } from "../../../signaling/protocol.ts";
import {
  createInvite,
  createOverlayKey,
  createRevocation,
  overlayOf,
} from "../../../src/auth/overlay-key.ts";
import { bundle, ROOT } from "../../../src/cli/build/bundle.ts";
import { startWorker } from "../../../src/cli/workerd/local-worker.ts";
import { join } from "../../../src/platform/entries/server.ts";
import { openWebSocket } from "../../../src/platform/web-socket.ts";
import { handshakeOf } from "../../signaling/support.ts";
import { freePort } from "../../support/free-port.ts";
import { sleep, until } from "../../support/until.ts";

/** workerd evicts an object after 10 s without an event. */
const IDLE_MS = 12_000;

/** The signaling Worker, which also tells how often its object was built and dialed, without waking it. */
const WORKER = `
  import { SignalingHub as Hub, signalingWorker } from "./src/platform/edge/signaling-worker.ts";
  const counts = { built: 0, dialed: 0 };
  export class SignalingHub extends Hub {
    constructor(state, env) {
      super(state, env);
      counts.built++;
    }
  }
  export default {
    fetch(request, env) {
      if (request.url.endsWith("/counts")) return Response.json(counts);
      if (request.url.endsWith("/signal")) counts.dialed++;
      return signalingWorker({}).fetch(request, env);
    },
  };`;

/** A client that answers challenges, and otherwise says only what it is told to. */
async function connect(url, token, options) {
  const socket = await openWebSocket(`${url.replace("http", "ws")}/signal`, new AbortController().signal);
  const inbox = [];
  const client = {
    ...handshakeOf(token, options),
    socket,
    say: (message) => socket.send(new Uint8Array(encode(message))),
    next: () => until(() => inbox.shift()),
  };
  socket.onFrame = (frame) => {
    const message = decode(frame);
    if (message.type === "challenge") client.say(client.proofFor(message));
    else inbox.push(message);
  };
  client.say(client.hello);
  return Object.assign(client, { answer: await client.next() });
}

Deno.test("the signaling object hibernates in workerd", async (t) => {
  const [key, otherKey] = [createOverlayKey(), createOverlayKey()];
  const invite = (options) => createInvite(key, { rights: ["host", "write"], ...options });
  const lines = [];
  await using worker = await startWorker({
    worker: "signaling",
    script: await bundle({ stdin: { contents: WORKER, resolveDir: ROOT } }),
    address: { host: "127.0.0.1", port: freePort() },
    variables: { COPPICE_OVERLAY: [key, otherKey].map(overlayOf).join(), COPPICE_MAX_CONNECTIONS: "50" },
    reachesOut: false,
    log: (_, event, fields) => lines.push({ event, ...fields }),
  });
  const { url } = worker;
  const counts = async () => (await fetch(`${url}/counts`)).json();
  const connections = async () => (await (await fetch(`${url}/healthz`)).json()).connections;

  // Real peers have an overlay to themselves, since the other clients' cards are nonsense.
  const token = createInvite(otherKey, { rights: ["host", "write"] });
  await using first = await join(url, { token, transport: "relay" });
  await first.register({ name: "before" });

  const [revokedEarly, revokedLate] = [invite(), invite()];
  const largest = invite({ label: "x".repeat(2600) });
  const ada = await connect(url, largest, { run: 1, cardBytes: SIGNALING_LIMITS.cardBytes });
  const bob = await connect(url, invite(), { run: 2 });
  const leaves = await connect(url, invite());
  const revoked = await connect(url, revokedLate);
  const cutOff = await connect(url, revokedEarly);
  ada.say({ type: "revoked", revocations: [createRevocation(key, revokedEarly)] });
  assert.match((await cutOff.next()).message, /revoked/);
  const expires = await until(async () => {
    const client = await connect(url, invite({ expiresIn: "5s" }));
    return client.answer.type === "welcome" && client;
  });

  await t.step("a message rebuilds it and is relayed, and nobody has to dial again", async () => {
    const before = await counts();
    let relayed;
    await until(async () => {
      await sleep(IDLE_MS);
      leaves.socket.close();
      ada.say({ type: "relay", to: bob.id, data: new Uint8Array([7]) });
      relayed = await bob.next();
      return (await counts()).built > before.built;
    });
    assert.deepEqual(relayed, { type: "relay", from: ada.id, data: new Uint8Array([7]) });
    assert.equal((await counts()).dialed, before.dialed);
    assert.deepEqual([ada, bob, revoked].map(({ socket }) => socket.isClosed), [false, false, false]);
  });

  await t.step("it logs, and its metrics count the peers that it woke with", async () => {
    assert.ok(lines.some(({ event, peer }) => event === "member admitted" && peer === ada.id));
    const metrics = await (await fetch(`${url}/metrics`)).text();
    assert.match(metrics, /^coppice_signaling_max_connections 50$/m);
    assert.ok(Number(/^coppice_signaling_members (\d+)$/m.exec(metrics)[1]) >= 4);
  });

  await t.step("tokens expire and are revoked, and ids stay taken", async () => {
    expires.say({ type: "introduce" });
    assert.match((await expires.next()).message, /expired/);
    assert.match((await connect(url, revokedEarly)).answer.message, /revoked/);
    bob.say({ type: "revoked", revocations: [createRevocation(key, revokedLate)] });
    assert.match((await revoked.next()).message, /revoked/);
    assert.equal((await connect(url, invite(), { key: bob.key, run: 3 })).answer.code, "id_in_use");
  });

  await t.step("it introduces those that are still there", async () => {
    await until(async () => await connections() === 3);
    const { cards } = (await connect(url, invite())).answer;
    assert.deepEqual(new Set(cards), new Set([ada.card, bob.card]));

    await using second = await join(url, { token, transport: "relay" });
    await until(async () => (await second.find({ name: "before" })).records.length === 1);
  });

  await t.step("a page that goes away wakes it, and the members are told", async () => {
    const ws = new WebSocket(`${url.replace("http", "ws")}/signal`);
    const page = handshakeOf(invite(), { run: 4 });
    await once(ws, "open");
    ws.send(encode(page.hello));
    ws.send(encode(page.proofFor(decode((await once(ws, "message"))[0]))));
    await once(ws, "message");
    await first.close();
    await sleep(IDLE_MS);
    ws.close(1001);
    assert.deepEqual(await bob.next(), { type: "gone", id: page.id, card: page.card });
  });

  await t.step("a page of any origin may ask whether it is up, and no more", async () => {
    const allowedBy = async (method) => {
      const response = await fetch(`${url}/healthz`, { method });
      await response.body?.cancel();
      return response.headers.get("access-control-allow-origin");
    };
    assert.deepEqual([await allowedBy("HEAD"), await allowedBy("GET")], ["*", null]);
  });
});
