import assert from "node:assert/strict";
import { admissionTo } from "../../src/auth/admission.ts";
import { Credentials } from "../../src/auth/credentials.ts";
import { RIGHTS } from "../../src/auth/grant.ts";
import { KeyPair } from "../../src/auth/keys.ts";
import {
  createInvite,
  createOverlayKey,
  createRevocation,
  overlayOf,
  rotateKey,
} from "../../src/auth/overlay-key.ts";
import { describeToken, readToken } from "../../src/auth/token.ts";
import { LIMITS } from "../../src/base/limits.ts";
import { storingRevocations } from "../../src/platform/edge/stored-revocations.ts";
import { lowered, times } from "./support.ts";

const HOUR = 3_600_000;
const invite = (key) => createInvite(key, { rights: RIGHTS, expiresIn: "30d" });

/** An operator's rotation, and one that a thief has made from the same old key. */
function keys() {
  const old = createOverlayKey();
  return { old, next: rotateKey(old, { overlap: "1h" }), thiefs: rotateKey(old, { overlap: "1s" }) };
}

/** A peer's credentials. `give` replaces its token, and `aheadMs` moves its calendar. */
function peerWith(token) {
  const peer = { aheadMs: 0 };
  const credentials = new Credentials(
    () => token,
    readToken(token),
    new KeyPair(),
    () => Date.now() + peer.aheadMs,
  );
  const { tokens } = credentials;
  return Object.assign(peer, {
    credentials,
    tokens,
    give: (another) => (token = another, credentials.renew({ after: () => () => {} })),
    admits(token) {
      const { id, pass } = peerWith(token).credentials;
      try {
        return Boolean(tokens.admit(id, pass));
      } catch (error) {
        assert.equal(error.code, "unauthorized");
        return false;
      }
    },
  });
}

Deno.test("both keys count during the overlap, whichever a peer is on, and afterwards only the new one", async () => {
  const { old, next } = keys();
  const [behind, moved, started] = [old, old, next].map((key) => peerWith(invite(key)));
  await moved.give(invite(next));
  const [oldToken, newToken] = [old, next].map(invite);
  for (const peer of [behind, moved, started]) {
    assert.deepEqual([oldToken, newToken, invite(createOverlayKey())].map(peer.admits), [true, true, false]);
  }
  for (const peer of [moved, started]) {
    peer.aheadMs = HOUR + 2000;
    assert.deepEqual([oldToken, newToken].map(peer.admits), [false, true]);
    assert.match(peer.tokens.lapseOf(describeToken(oldToken)).message, /a key that has been replaced/);
  }
});

Deno.test("a thief's rotation moves no peer, and its tokens end when a peer moves on", async () => {
  const { old, next, thiefs } = keys();
  const peer = peerWith(invite(old));
  const stolen = invite(thiefs);
  assert.ok(peer.admits(stolen), "no more than a token of the stolen key itself");
  peer.aheadMs = 60_000;
  assert.equal(peer.tokens.overlay, old.x);
  assert.ok(peer.admits(invite(old)), "the end of the thief's overlap means nothing");

  await peer.give(invite(next));
  assert.equal(peer.admits(stolen), false);
  assert.match(peer.tokens.lapseOf(describeToken(stolen)).message, /replaced/, "nor may an open link stay");
});

Deno.test("the old key cannot undo a rotation, prolong it, or pass for the new key's successor", async () => {
  const { old, next, thiefs } = keys();
  const peer = peerWith(invite(next));
  await assert.rejects(peer.give(invite(old)), /for another overlay/);
  await assert.rejects(peer.give(invite(thiefs)), /for another overlay/);
  const posing = { ...old, prev: { ...thiefs.prev, key: next.x } };
  assert.throws(() => readToken(invite(posing), peer.tokens.keys), /altered/);

  const long = rotateKey(old, { overlap: "365d" });
  assert.equal(peer.admits(invite(long)), false);
  peer.aheadMs = HOUR + 2000;
  assert.equal(peer.admits(invite(old)), false);
  assert.equal(peer.tokens.overlay, next.x);
});

Deno.test("a key revokes its own tokens and its predecessor's, and never its successor's", async () => {
  using _ = lowered(LIMITS, { revocations: 4 });
  const { old, next, thiefs } = keys();
  const [earlier, byNewKey, wanted, unwanted] = [old, old, next, next].map(invite);
  const peer = peerWith(invite(old));
  const { id } = describeToken(wanted);
  peer.tokens.hear([createRevocation(old, earlier), createRevocation(old, id), createRevocation(thiefs, id)]);
  peer.tokens.hear([createRevocation(next, byNewKey)]);
  assert.deepEqual([earlier, byNewKey, wanted].map(peer.admits), [false, false, true]);

  await peer.give(invite(next));
  peer.tokens.hear(times(10, (i) => createRevocation(old, String(i).repeat(24))));
  peer.tokens.hear([createRevocation(thiefs, id), createRevocation(next, unwanted)]);
  assert.deepEqual([earlier, byNewKey, wanted, unwanted].map(peer.admits), [false, false, true, false]);
});

Deno.test("the old key's revocations neither hide the new key's, nor count after the overlap", () => {
  const { old, next } = keys();
  const { id } = describeToken(invite(next));
  const [fooled, told] = [old, next].map((key) => {
    const peer = peerWith(invite(next));
    peer.tokens.learn([createRevocation(key, id)]);
    return peer;
  });
  assert.notEqual(fooled.tokens.digest, told.tokens.digest);
  assert.deepEqual(fooled.tokens.revokedTokens, [{ key: old.x, id }]);

  fooled.tokens.endOverlap();
  assert.throws(() => fooled.tokens.learn([createRevocation(old, id)]), /has been replaced/);
  assert.equal(fooled.tokens.hear([createRevocation(old, id)]), false);
  assert.deepEqual(fooled.tokens.revocations, []);
});

Deno.test("a pass that its peer never used does not change the label that is shown for it", () => {
  const { old } = keys();
  const [viewer, owner] = [old, old].map((key) => peerWith(invite(key)));
  const { id, key, grant } = owner.credentials;
  viewer.tokens.readAttestation(owner.credentials.attest("records", "root"), "records", "root");
  const other = invite(old);
  viewer.tokens.readPass(new Credentials(other, readToken(other), key, Date.now).pass);
  assert.equal(viewer.tokens.lastGrantOf(id).id, grant.id);
});

Deno.test("signaling keeps both keys' peers in one overlay, and a stored revocation outlives the old key's", () => {
  const { old, next, thiefs } = keys();
  let aheadMs = 0;
  const store = new Map();
  const ticketOf = (id, token) => {
    const admission = storingRevocations(admissionTo([id], () => Date.now() + aheadMs), {
      get: (key) => store.get(key),
      put: (key, value) => store.set(key, value),
    });
    const { credentials } = peerWith(token);
    const challenge = admission.challenge();
    const claim = {
      id: credentials.id,
      overlay: credentials.tokens.overlay,
      pass: credentials.pass,
      hosts: true,
    };
    return admission.admit(claim, challenge, credentials.sign("signaling", challenge));
  };
  const [before, during] = [old, next].map(overlayOf);
  assert.deepEqual([old, next].map((key) => ticketOf(before, invite(key)).overlay), [old.x, old.x]);
  assert.deepEqual([old, next].map((key) => ticketOf(during, invite(key)).overlay), [next.x, next.x]);
  assert.throws(() => ticketOf(during, invite(thiefs)), /another overlay/);

  const revoked = invite(next);
  const { id } = describeToken(revoked);
  for (const key of [next, old]) ticketOf(during, invite(key)).learn([createRevocation(key, id)]);
  assert.match(ticketOf(during, revoked).lapse().message, /revoked/);

  aheadMs = HOUR + 2000;
  assert.match(ticketOf(during, invite(old)).lapse().message, /replaced/);
  assert.equal(ticketOf(during, invite(next)).lapse(), null);
  assert.throws(() => admissionTo([during, before], Date.now), /one key twice/);
  assert.throws(() => admissionTo([`${next.x}:${old.x}`], Date.now), /"coppice rotate" printed/);
});

Deno.test("a rotation waits for the last, and needs an overlap", () => {
  assert.throws(() => rotateKey(keys().next, { overlap: "1h" }), /goes on until/);
  assert.throws(() => rotateKey(createOverlayKey(), { overlap: "0s" }), /from 1s/);
  assert.throws(() => rotateKey(createOverlayKey(), { overlap: "soon" }), /the overlap must be a duration/);
});
