import assert from "node:assert/strict";
import { importJWK, jwtVerify, SignJWT } from "jose";
import { SIGNALING, World } from "../../scripts/fuzz/world.ts";
import { encode } from "../../signaling/protocol.ts";
import { createInvite, createOverlayKey, createRevocation } from "../../src/auth/overlay-key.ts";
import { describeToken } from "../../src/auth/token.ts";
import { fromBase64, toBase64 } from "../../src/base/base64.ts";
import { cardOf, credentialsOf } from "../../src/lab/internals.ts";
import { SimulatedDisk } from "../../src/lab/sim/disk.ts";
import { join } from "../../src/platform/entries/server.ts";
import { freePort } from "../support/free-port.ts";
import { badTokens, unchecked } from "./forgeries.ts";
import { signalingHello } from "./support.ts";

const key = createOverlayKey();
const linksOf = ({ core }) => core.transport.links.peers();
const knows = ({ core }, revocation) => core.transport.credentials.tokens.revocations.includes(revocation);
const namesAt = async (world, peer) => (await world.time.finish(peer.find())).records.map(({ name }) => name);

/** The server's last word to someone who shows these credentials. */
async function knock(world, credentials, { card = null, proof } = {}) {
  const token = credentials && { overlay: credentials.overlay ?? key.x, pass: credentials.pass };
  const stranger = await world.dial(SIGNALING);
  stranger.say({ ...signalingHello(credentials?.id ?? "nobody", card), ...(token && { token }) });
  const { challenge } = await world.until(() => stranger.heard[0]);
  if (challenge) {
    stranger.proof = proof ?? { type: "proof", signature: credentials.sign("signaling", challenge) };
    stranger.say(stranger.proof);
    await world.until(() => stranger.heard[1]);
  }
  return Object.assign(stranger, stranger.heard.at(-1));
}

Deno.test("a token's JWT is a standard one, both ways", async () => {
  const token = createInvite(key, { rights: ["write"], prefixes: ["App/"], label: "ada", expiresIn: "1h" });
  const [jwt, secret] = token.split("~");
  const { d: _, ...publicKey } = key;
  const verifying = [await importJWK(publicKey, "EdDSA"), { issuer: key.x, typ: "coppice-invite+jwt" }];
  const { payload, protectedHeader } = await jwtVerify(jwt, ...verifying);
  assert.partialDeepStrictEqual(payload, { sub: "ada", scope: "write", prefixes: ["app/"] });
  await importJWK({ ...payload.cnf.jwk, d: secret }, "EdDSA");
  await assert.rejects(jwtVerify(createRevocation(key, token), ...verifying), { claim: "typ" });

  const theirs = await new SignJWT({ ...payload, scope: "read" }).setIssuedAt()
    .setProtectedHeader({ ...protectedHeader, kid: "any" }).sign(await importJWK(key, "EdDSA"));
  assert.deepEqual(describeToken(`${theirs}~${secret}`).rights, ["read"]);
  for (const header of [{ alg: "none" }, { alg: "HS256" }, { crit: ["b64"] }]) {
    const part = toBase64(new TextEncoder().encode(JSON.stringify({ ...protectedHeader, ...header })));
    assert.throws(() => describeToken(token.split(".").with(0, part).join(".")), /malformed/);
  }
});

Deno.test("signaling checks tokens too", async () => {
  const world = new World({ keys: [key] });
  const host = await world.join();
  for (const [name, [token, refusal]] of Object.entries(badTokens(key, (text) => host.revoke(text)))) {
    const { code, message } = await knock(world, token && unchecked(token, key.x));
    assert.equal(code, "unauthorized", name);
    assert.match(message, refusal);
  }
  const reader = unchecked(createInvite(key), key.x);
  assert.match((await knock(world, reader, { card: encode({}) })).message, /lacks the right "host"/);
  const { type, proof } = await knock(world, reader);
  assert.equal(type, "welcome");
  assert.match((await knock(world, reader, { proof })).message, /the signature is not peer/);
});

Deno.test("signaling takes a new token in the middle of a handshake, and ends an idle visit with its token", async () => {
  const world = new World({ keys: [key] });
  const first = unchecked(world.invite(), key.x);
  const second = unchecked(world.invite({ lifeMs: 5000 }), key.x, first.key);
  const hello = ({ id, pass }) => ({ ...signalingHello(id), token: { overlay: key.x, pass } });
  const stranger = (await world.dial(SIGNALING)).say(hello(first), hello(second));
  await world.until(() => stranger.heard[1]);
  stranger.say(
    ...stranger.heard.map(({ challenge }) => ({
      type: "proof",
      signature: first.sign("signaling", challenge),
    })),
  );
  await world.until(() => stranger.isClosed, 40_000);
  assert.deepEqual(stranger.heard.map(({ type }) => type), ["challenge", "challenge", "welcome", "refused"]);
  assert.match(stranger.heard[3].message, /expired/);
});

Deno.test("two overlays on one signaling server do not see each other", async () => {
  const other = createOverlayKey();
  const world = new World({ keys: [key, other] });
  const [ours, theirs] = [await world.join(), await world.join({ token: world.invite({}, other) })];
  await world.time.finish(
    Promise.all([ours.register({ name: "ours" }), theirs.register({ name: "theirs" })]),
  );
  const guest = await world.joinAsGuest({ token: world.invite({}, other), transport: "relay" });
  assert.deepEqual([await namesAt(world, ours), await namesAt(world, guest)], [["ours"], ["theirs"]]);

  const spy = await knock(world, unchecked(createInvite(key), key.x));
  assert.equal(spy.cards.length, 1);
  spy.say({ type: "relay", to: theirs.id, data: encode({ relay: "open", pipe: "p" }) });
  assert.deepEqual(await world.until(() => spy.heard[2]), { type: "absent", id: theirs.id });
  const posing = await knock(world, { ...unchecked(createInvite(key), key.x), overlay: other.x });
  assert.match(posing.message, /another overlay/);

  ours.core.transport.links.dial(cardOf(theirs));
  await world.until(() => /another overlay/.test(ours.core.transport.links.lastError(theirs.id)));
  assert.throws(() => ours.revoke(createRevocation(other, guest.grant.id)), /another overlay/);
});

Deno.test("an open link ends with its token, unless a function renews that", async () => {
  const world = new World({ keys: [key] });
  const host = await world.join();
  let calls = 0;
  const token = () => {
    if (++calls === 4) throw new Error("the backend is down");
    return calls === 5 ? new Promise(() => {}) : world.invite({ lifeMs: 40_000 });
  };
  const renewing = [await world.join({ token }), await world.joinAsGuest({ token, transport: "relay" })];
  const brief = world.invite({ lifeMs: 20_000 });
  const expiring = [await world.join({ token: brief }), await world.joinAsGuest({ token: brief })];
  for (const peer of expiring) {
    // They do not stop by themselves.
    credentialsOf(peer).tokens.lapseOf = () => null;
    await world.time.finish(peer.register({ name: "expiring", linger: "1s" }));
  }
  await world.time.finish(renewing[1].register({ name: "renewing" }));
  const link = host.core.transport.links.to(renewing[0].id);
  let disconnections = 0;
  for (const { core } of renewing) core.transport.signaling[0].disconnected.on(() => disconnections++);

  await world.time.run(45_000);
  assert.deepEqual(linksOf(host).sort(), renewing.map(({ id }) => id).sort());
  for (const { core } of expiring) assert.match(core.transport.signaling[0].lastError.message, /expired/);
  assert.equal(host.core.transport.links.to(renewing[0].id), link);
  assert.deepEqual([disconnections, await namesAt(world, renewing[1])], [0, ["renewing"]]);
  assert.deepEqual(
    world.log.filter(({ event }) => event === "could not renew the token").map(({ reason }) => reason),
    ["the token function failed: the backend is down", "the token function took over 10 s"],
  );
  assert.deepEqual(world.errors, []);
});

Deno.test("a revocation", async ({ step }) => {
  const world = new World({ keys: [key] });
  const disk = new SimulatedDisk();
  const [first, away, durable] = [await world.join(), await world.join(), await world.join({ disk })];
  const token = world.invite();
  const revocation = createRevocation(key, token);
  const barred = await world.joinAsGuest({ token });
  await world.time.finish(barred.register({ name: "barred", linger: "30d" }));
  const isRefused = async () => /revoked/.test((await knock(world, unchecked(token, key.x))).message);

  await step("reaches a peer that was away, and its records do not come back with that peer", async () => {
    world.machineOf(away).pause();
    await world.until(() => !linksOf(first).includes(away.id) && !linksOf(durable).includes(away.id));
    first.revoke(revocation);
    await world.until(() => knows(durable, revocation));
    world.machineOf(away).resume();
    await world.until(() => knows(away, revocation) && first.status.get().peers === 3);
    for (const peer of [away, first]) assert.deepEqual(await namesAt(world, peer), []);
    assert.deepEqual(linksOf(barred), []);
    world.crash(barred);
  });

  await step("reaches its holder through signaling alone, so that it fetches another token", async () => {
    const issued = [];
    const guest = await world.joinAsGuest({
      transport: "relay",
      token: () => issued[issued.push(world.invite()) - 1],
    });
    for (const peer of [first, away, durable]) peer.core.transport.links.drop(guest.id, "a test");
    first.revoke(createRevocation(key, issued[0]));
    // As if it had no link to hear it by.
    const { tokens } = credentialsOf(guest);
    const hear = tokens.hear.bind(tokens);
    tokens.hear = (texts) => !guest.core.transport.signaling[0].connected && hear(texts);
    await world.until(() => issued.length === 2 && guest.status.get().ready && guest.status.get().signaling);
    world.crash(guest);
  });

  await step("is told again to a signaling server that came back empty", async () => {
    world.stopSignaling();
    world.startSignaling();
    await world.until(() => world.hub.size === 3);
    assert.ok(await isRefused());
  });

  await step("outlasts a restart of everything, in a data folder", async () => {
    for (const peer of [first, away, durable]) world.crash(peer);
    world.stopSignaling();
    world.startSignaling();
    assert.equal(await isRefused(), false);
    assert.ok(knows(await world.join({ disk }), revocation));
    assert.ok(await isRefused());
    assert.ok(knows(await world.join(), revocation));
  });
  assert.deepEqual(world.errors, []);
});

Deno.test("no secret is in a frame, a log or an error", async () => {
  const world = new World({ keys: [key] });
  const seen = [];
  world.tap = (frame) => seen.push(frame.slice());
  const tokens = [world.invite(), world.invite()];
  const peers = [
    await world.join({ token: tokens[0] }),
    await world.joinAsGuest({ token: tokens[1], transport: "relay" }),
  ];
  await world.time.finish(peers[1].register({ name: "private-name" }));
  const failures = [
    () => describeToken(tokens[0] + "x"),
    () => createInvite(JSON.stringify(key).slice(1)),
    () => createInvite({ ...key, x: key.d }),
    () => createRevocation(createOverlayKey(), tokens[0]),
    () => peers[0].revoke(tokens[0]),
    () => join(`http://127.0.0.1:${freePort()}/#token=${tokens[0]}`),
    () => join(`ftp://x/#${tokens[0].split("~")[1]}`),
    () => join(`http://127.0.0.1:${freePort()}`, { token: JSON.stringify(key) }),
  ];
  const said = [];
  for (const fail of failures) {
    await assert.rejects(async () => await fail(), (error) => said.push(Deno.inspect(error)) > 0);
  }
  peers[0].revoke(createRevocation(key, tokens[1]));
  await world.time.run(2000);

  const latin1 = (bytes) => new TextDecoder("latin1").decode(bytes);
  const everything = [...seen.map(latin1), ...said, JSON.stringify(world.log)].join("\n");
  const peerKeys = peers.map(({ core }) => toBase64(core.transport.credentials.key.secretKey));
  for (const secret of [key.d, ...tokens.map((token) => token.split("~")[1]), ...peerKeys]) {
    assert.ok(!everything.includes(secret) && !everything.includes(latin1(fromBase64(secret))));
  }
  assert.ok(everything.includes(tokens[1].split("~")[0]), "the tap sees the passes");
  assert.ok(!everything.includes("private-name"), "the relay can read the link");
});
