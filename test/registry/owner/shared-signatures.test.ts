import assert from "node:assert/strict";
import { attachmentOf, ringOf } from "../../../src/lab/internals.ts";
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

Deno.test("a guest's write is not held up for long by another's frozen home", async () => {
  const { sim, run, namesAt } = await loadedOverlay(5, 200);
  const { peer: guest } = await run(sim.startGuest());
  const frozen = sim.sites.find(({ id }) => id !== attachmentOf(guest).gateway);
  const [next] = ringOf(frozen.peer).neighboursOf(frozen.id, 1);
  frozen.machine.pause();
  const [, healthy] = await run(Promise.allSettled(
    [frozen, { id: next }].map((home) => guest.register({ name: namesAt(home)[3] }, { timeoutMs: 1_500 })),
  ));
  assert.equal(healthy.status, "fulfilled");
});

Deno.test("a guest's last write goes before its goodbye, though nobody waited for it", async () => {
  const { sim, run, found } = await loadedOverlay(3, 30);
  const { peer: guest } = await run(sim.startGuest());
  await run(guest.register({ name: "last/gone", linger: "1h" }));
  await run(
    Promise.all([
      guest.deregister("last/gone"),
      guest.register({ name: "last/kept", linger: "1h" }),
      guest.close(),
    ]),
  );
  assert.deepEqual(await found(sim.peers[0], { prefix: "last/" }), ["last/kept"]);
});
