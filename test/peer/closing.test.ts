import assert from "node:assert/strict";
import { join, startSignaling } from "../../src/platform/entries/server.ts";
import { startOverlay } from "../../src/platform/entries/testing.ts";

const leavesNothing = (name, fn) => Deno.test({ name, fn, sanitizeOps: true, sanitizeResources: true });

leavesNothing("close leaves no timer or socket, whatever was going on", async () => {
  const overlay = await startOverlay({ peers: 2 });
  const peers = [...overlay.peers, await overlay.join({ transport: "relay" }), await overlay.joinAsGuest()];
  const watching = peers.map((peer) => Array.fromAsync(peer.watch()));
  const channels = [];
  for (const peer of peers) {
    await peer.register({ name: peer.id, ttl: "1h", onConnect() {} });
    channels.push(await peers[0].connect((await peer.lookup(peer.id)).records[0]));
  }
  const dialing = peers[1].connect({ name: "a", id: "a", owner: "nobody" }).catch(({ code }) => code);
  await overlay.close();

  await Promise.all([...watching, ...channels.map(({ closed }) => closed)]);
  assert.equal(await dialing, "closed");
  for (const peer of peers) await assert.rejects(peer.lookup("a"), { code: "closed" });
});

leavesNothing("a join that fails or is aborted leaves no timer or socket", async () => {
  for (const host of [true, false]) {
    // A server that has just started holds a newcomer back, so the abort's timer comes first.
    const signaling = await startSignaling();
    const joining = new AbortController();
    setTimeout(() => joining.abort(), 20);
    await assert.rejects(join(signaling.url, { host, signal: joining.signal }), { code: "aborted" });
    await signaling.close();
    await assert.rejects(join(signaling.url, { host }), { code: "signaling_unreachable" });
  }
});
