/** Whoever carries a peer's words cannot change them, or make them up. */
import assert from "node:assert/strict";
import * as v from "valibot";
import { World } from "../../scripts/fuzz/world.ts";
import { decode, encode } from "../../signaling/protocol.ts";
import { createOverlayKey } from "../../src/auth/overlay-key.ts";
import {
  attachmentOf,
  cardOf,
  credentialsOf,
  linksOf,
  messengerOf,
  runtimeOf,
} from "../../src/lab/internals.ts";
import { messageKind } from "../../src/transport/messenger.ts";
import { ViaSeals } from "../../src/transport/via-seals.ts";
import { OFFER_LIMITS } from "../../src/transport/webrtc.ts";
import { badTokens, unchecked } from "../auth/forgeries.ts";

const key = createOverlayKey();
const SAY = messageKind("say", v.string());
const refused = ({ core }, what) => core.context.counters.byLabel("refused").get(what) ?? 0;

function listen(peer, kind = SAY) {
  const heard = [];
  messengerOf(peer).on(kind, (text, { id }) => heard.push([id, text]));
  return heard;
}

Deno.test("a member on a packet's way", async ({ step }) => {
  const world = new World({ keys: [key] });
  const sender = await world.join({ token: world.invite({ rights: ["host"] }) });
  const [middle, receiver] = [await world.join(), await world.join()];
  const heard = listen(receiver);
  const onward = linksOf(middle).to(receiver.id);
  const send = onward.send.bind(onward);
  let carried;
  onward.send = (packet) => send(packet.t === "via" ? carried = structuredClone(packet) : packet);

  await step("passes it on", async () => {
    messengerOf(sender).note(receiver.id, SAY, "hello", middle.id);
    assert.deepEqual(await world.until(() => heard.pop()), [sender.id, "hello"]);
    onward.send = send;
  });

  await step("cannot change it, send it elsewhere, or speak for another", async () => {
    const frame = encode({ t: "note", name: "say", body: "forged" });
    const sealedBy = (credentials, from) =>
      new ViaSeals(credentials, () => cardOf(receiver).key).seal({ ...carried, from, frame });
    const own = sealedBy(credentialsOf(middle), sender.id);
    const tokens = Object.values(badTokens(key, (text) => receiver.revoke(text))).map(([token]) => token);
    const outsiders = [...tokens.filter(Boolean), world.invite({ rights: ["read", "write", "chaos"] })];
    const forgeries = [
      { ...carried, frame },
      { ...carried, keyed: undefined },
      own,
      { ...own, keyed: { ...own.keyed, pass: carried.keyed.pass } },
      ...outsiders.map((token) => unchecked(token, key.x)).map((outsider) => sealedBy(outsider, outsider.id)),
    ];
    forgeries.forEach(send);
    const back = { ...carried, from: receiver.id, to: sender.id };
    linksOf(middle).to(sender.id).send({
      ...back,
      keyed: { ...back.keyed, pass: credentialsOf(receiver).pass },
    });
    await world.until(() =>
      refused(receiver, "packet") === forgeries.length && refused(sender, "packet") === 1
    );
    assert.deepEqual(heard, []);
  });

  await step("lends the sender none of its own rights", async () => {
    const STRIKE = messageKind("strike", v.string(), { needs: "chaos" });
    const strikes = listen(receiver, STRIKE);
    messengerOf(sender).note(receiver.id, STRIKE, "now", middle.id);
    await world.until(() => refused(receiver, "message") === 1);
    assert.deepEqual(strikes, []);
  });

  await step("carries no offer to a guest, whose answer would cost it its link", async () => {
    const guest = await world.joinAsGuest();
    const carrier = [middle, receiver, sender].find(({ id }) => id === attachmentOf(guest).gateway);
    const asker = carrier === middle ? receiver : middle;
    const absent = listen(asker, messageKind("not-carried", v.string()));
    messengerOf(asker).note(carrier.id, messageKind("carry", v.any()), {
      to: guest.id,
      data: encode(1),
    });
    assert.deepEqual(await world.until(() => absent[0]), [carrier.id, guest.id]);
  });

  await step("cannot drop a record for long by a letter to its node", async () => {
    await world.time.finish(receiver.register({ name: "db" }));
    const runtime = runtimeOf(sender);
    const [{ id, label }] = runtime.nodes.labelled("db");
    const message = { type: "DROP", record: { key: "db", owner: receiver.id, id: "db" }, triedTwin: false };
    let losses = 0;
    sender.core.registry.hosted.disturbed.on(() => losses++);
    const envelope = { from: { id, label }, to: { id, label }, depth: 0, message };
    messengerOf(middle).send(sender.id, messageKind("letter", v.any()), envelope);
    const { records, complete } = await world.time.finish(receiver.lookup("db"));
    assert.deepEqual([losses > 0, records.length, complete], [true, 1, true]);
  });
});

Deno.test("the relay cannot change, repeat or reorder a link's frames", async () => {
  const world = new World({ keys: [key] });
  const [sender, receiver] = [
    await world.join({ transport: "relay" }),
    await world.join({ transport: "relay" }),
  ];
  const heard = listen(receiver);
  const [server] = sender.core.transport.signaling;
  const flipped = (data) => new Uint8Array(data).map((byte, i) => i === data.length - 1 ? byte ^ 1 : byte);
  const attacks = [
    [([a]) => [flipped(a)], []],
    [([a]) => [a, a], ["a"]],
    [([a, b]) => [b, a], []],
    [([a]) => [encode({ ...decode(a), frame: encode({ t: "note", name: "say", body: "forged" }) })], []],
  ];
  for (const [attack, delivered] of attacks) {
    await world.until(() => linksOf(sender).to(receiver.id) && linksOf(receiver).to(sender.id));
    const held = [];
    server.relay = (_, data) => held.push(new Uint8Array(data));
    for (const text of ["a", "b"]) messengerOf(sender).note(receiver.id, SAY, text, receiver.id);
    delete server.relay;
    const logged = world.log.length;
    for (const data of attack(held)) server.relay(receiver.id, data);
    await world.until(() =>
      world.log.slice(logged).some(({ reason }) => /fails authentication/.test(reason))
    );
    assert.deepEqual(heard.splice(0).map(([, text]) => text), delivered);
    await world.time.run(500);
  }
});

Deno.test("a WebRTC offer", async ({ step }) => {
  const world = new World({ keys: [key] });
  let connections = 0;
  const open = () => (connections++, { signal() {}, close() {} });
  const host = await world.join({ ports: { links: ["webrtc"], rtc: { open } } });
  const stranger = () => unchecked(world.invite({ rights: ["read"] }), key.x);
  const offer = (attempt) => ({ rtc: "signal", attempt, signal: { type: "offer", sdp: "v=0" } });
  const signedBy = (credentials, step, to = host.id) => {
    const signed = new Uint8Array(encode([to, step]));
    return { signed, attestation: credentials.attest("offer", signed) };
  };
  /** As a signaling server that lies could. */
  const deliver = (from, message) => host.core.transport.signaling[0].relayed.emit(from.id, encode(message));

  await step("makes no connection unless its sender signed it for this peer, with a token in force", () => {
    const honest = stranger();
    const genuine = signedBy(honest, offer("1"));
    deliver(honest, offer("1"));
    deliver(honest, { ...genuine, signed: signedBy(honest, offer("2")).signed });
    deliver(honest, signedBy(stranger(), offer("1")));
    deliver(honest, signedBy(honest, offer("1"), "another"));
    deliver(honest, { ...genuine, attestation: honest.attest("records", genuine.signed) });
    for (const [token] of Object.values(badTokens(key, (text) => host.revoke(text))).slice(1)) {
      const outsider = unchecked(token, key.x);
      deliver(outsider, signedBy(outsider, offer("1")));
    }
    assert.deepEqual([connections, refused(host, "offer")], [0, 10]);
    deliver(honest, genuine);
    assert.equal(connections, 1);
  });

  await step("is limited for each sender, and for all", () => {
    const eager = stranger();
    for (let i = 0; i < 20; i++) deliver(eager, signedBy(eager, offer(`${i}`)));
    assert.equal(connections, 1 + OFFER_LIMITS.offers.burst);
    const { tokens } = credentialsOf(host);
    let checks = 0;
    tokens.readAttestation = () => (checks++, { id: eager.id, grant: host.grant });
    const ask = signedBy(eager, { rtc: "ready", attempt: "x" });
    for (let i = 0; i < 1000; i++) deliver(eager, ask);
    assert.equal(checks, OFFER_LIMITS.steps.burst - 20);

    const anyones = signedBy(eager, offer("1"));
    for (let i = 0; i < 100; i++) {
      tokens.readAttestation = () => ({ id: `peer-${i}`, grant: host.grant });
      deliver({ id: `peer-${i}` }, anyones);
    }
    assert.equal(connections, OFFER_LIMITS.negotiations + OFFER_LIMITS.offers.burst - 1);
  });
});
