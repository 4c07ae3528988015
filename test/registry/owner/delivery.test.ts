/** Writes that share a call, and records on their way into a range that changes hands. */
import assert from "node:assert/strict";
import { LIMITS } from "../../../src/base/limits.ts";
import { EVERYTHING } from "../../../src/base/ranges.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { IN_KEY_ORDER } from "../../../src/overlay/placement.ts";
import { checkRegistration } from "../../../src/registry/model/registration.ts";
import { Ledger } from "../../../src/registry/table/ledger.ts";
import { Reconciler } from "../../../src/registry/table/reconcile.ts";
import { someNames } from "../../support/names.ts";

async function overlayOf(size) {
  const sim = await Simulation.of(size, { seed: 1 });
  await sim.runPeriods(3);
  const count = async (peer) => {
    const { records, complete } = await sim.time.finish(peer.find({ limit: 10_000 }));
    assert.ok(complete);
    return records.length;
  };
  return { sim, count };
}

Deno.test("a hundred registrations that are made together take a few messages", async () => {
  const { sim, count } = await overlayOf(3);
  const sent = () =>
    sim.peers.reduce((sum, { core }) => sum + core.context.counters.total("messages_sent"), 0);
  const owner = sim.peers.find(({ id, core }) => core.overlay.ring.homeOf("name") !== id);
  const before = sent();
  await sim.time.finish(
    Promise.all(Array.from({ length: 100 }, (_, i) => owner.register({ name: `name-${i}` }))),
  );
  assert.ok(sent() - before < 50, `${sent() - before} messages`);
  assert.equal(await count(owner), 100);
});

Deno.test("a refusal of one registration does not fail those that shared its call", async () => {
  const sim = new Simulation({ seed: 1 });
  const peer = await sim.time.finish(sim.start(sim.addSite({ durable: true })));
  const { recordsPerOwner } = LIMITS;
  LIMITS.recordsPerOwner = 3;
  try {
    await sim.time.finish(peer.register([{ name: "a" }, { name: "b" }]));
    const outcomes = await sim.time.finish(
      Promise.allSettled(["a", "c", "d"].map((name) => peer.register({ name }))),
    );
    assert.deepEqual(outcomes.map(({ reason }) => reason?.code), [undefined, undefined, "limit_exceeded"]);
  } finally {
    LIMITS.recordsPerOwner = recordsPerOwner;
  }
});

for (const when of ["at once", "before the write is retried"]) {
  Deno.test(`a guest that renews a lingering record and goes ${when} does not withdraw it`, async () => {
    const { sim, count } = await overlayOf(2);
    const gateway = sim.peers.find(({ id, core }) => core.overlay.ring.homeOf("kept") !== id);
    const { owner, transport, overlay } = gateway.core;
    const register = () => owner.register("guest", [checkRegistration({ name: "kept", linger: "1h" })]);
    owner.admitGuest("guest", {}, []);
    await sim.time.finish(register());

    const renewal = register().catch(() => {});
    owner.dismissGuest("guest");
    if (when !== "at once") transport.messenger.reset(overlay.ring.homeOf("kept"));
    await sim.time.finish(renewal);
    await sim.runPeriods(2);
    assert.equal(await count(gateway), 1);
  });
}

Deno.test("an heir goes on rebuilding from its copies though one of their names moves on meanwhile", async () => {
  const { sim, count } = await overlayOf(2);
  const [owner, heir] = sim.peers;
  await sim.time.finish(owner.register(someNames(1500, 1).map((name) => ({ name, linger: "1h" }))));
  await sim.runPeriods(8);

  const { hosted } = heir.core.registry;
  let interrupted = false;
  hosted.apply = (change) => {
    const landed = Object.getPrototypeOf(hosted).apply.call(hosted, change);
    if (!interrupted && change.puts.length > 64) {
      interrupted = true;
      hosted.abandon((key) => key === change.puts.at(-1).key);
    }
    return landed;
  };
  sim.crash(sim.sites[0]);
  await sim.runPeriods(5);
  assert.ok(interrupted);
  assert.equal(await count(heir), 1500);
});

Deno.test("an exchange with a peer that splits its ranges without end is given up", async () => {
  let asked = 0;
  const callAndUse = (_peer, _source, { span }, _timeoutMs, use) => {
    assert.ok(++asked < 1000);
    return use({ parts: Array.from({ length: 16 }, () => ({ span, digest: 1 })) });
  };
  const reconciler = new Reconciler({ id: "a", periodMs: 1000 }, { callAndUse });
  const pull = { peer: "b", source: {}, owner: "b", into: new Ledger(IN_KEY_ORDER), apply() {} };
  await assert.rejects(reconciler.pull(pull, [EVERYTHING]), /without end/);
});
