import assert from "node:assert/strict";
import { loadedOverlay } from "../../support/simulated.ts";

const offers = Array.from({ length: 40 }, (_, i) => ({ name: `together/${i}` }));

for (const who of ["a peer with a data folder", "a guest"]) {
  Deno.test(`separate writes that ${who} makes together share a signature, and renewing them takes none`, async () => {
    const { sim, run } = await loadedOverlay(3, 30, { keyed: true, durable: true });
    const { peer } = who === "a guest" ? await run(sim.startGuest()) : sim.sites[0];
    const attestations = async () => {
      const { records, complete } = await run(sim.peers[1].find({ prefix: "together/", proofs: true }));
      assert.deepEqual([records.length, complete], [offers.length, true]);
      return new Set(records.map(({ proof }) => proof.attestation));
    };
    const services = await run(Promise.all(offers.map((offer) => peer.register(offer))));
    const first = await attestations();
    assert.equal(first.size, 1);
    for (const service of services.slice(0, 3)) await run(service.renew());
    assert.deepEqual(await attestations(), first);
  });
}

Deno.test("a guest's write that is aborted or runs out of time fails no other of the same call", async () => {
  const { sim, run, found } = await loadedOverlay(3, 30, { keyed: true });
  const { peer: guest } = await run(sim.startGuest());
  const aborting = new AbortController();
  const options = [{ timeoutMs: 1, signal: aborting.signal }, {}, { timeoutMs: 1 }, {}];
  const writes = Promise.allSettled(options.map((option, i) => guest.register(offers[i], option)));
  sim.time.after(0, () => aborting.abort());
  assert.deepEqual((await run(writes)).map(({ reason }) => reason?.code), [
    "aborted",
    undefined,
    "timeout",
    undefined,
  ]);
  const names = await found(sim.peers[1], { prefix: "together/" });
  assert.ok(names.includes("together/1") && names.includes("together/3"));
});
