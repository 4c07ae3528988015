import assert from "node:assert/strict";
import { chaosOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { unrest } from "../../../src/lab/sim/trial/at-rest.ts";
import { History } from "../../../src/lab/sim/trial/history.ts";
import { FAULT_NAMES, FAULTS, lasts } from "../../../src/peer/chaos/catalogue.ts";
import { someNames } from "../../support/names.ts";

/** Three peers that allow chaos, and a last one that by default does not. */
async function overlay({ indexes = [], allowChaos = false } = {}) {
  const sim = await Simulation.of(3, { seed: 7, indexes });
  await sim.time.finish(sim.start(sim.addSite({ allowChaos })));
  await sim.time.finish(
    sim.peers[0].register(someNames(120).map((name) => ({ name, attrs: { os: "bsd" } }))),
  );
  await sim.runPeriods(10);
  await sim.time.finish(sim.peers[0].pool({ prefix: "a" }));
  for (const name of someNames(20)) await sim.time.finish(sim.peers[0].lookup(name, { stale: 0 }));
  await sim.runPeriods(1);
  const chaos = chaosOf(sim.peers[0]);
  const trouble = () => unrest(sim, new History(sim.periodMs), []);
  assert.equal(trouble(), null);
  return { sim, chaos, trouble, run: (work) => sim.time.finish(work) };
}

/** All that a memory fault can change. */
function memoryOf({ core: { registry, overlay, transport, pools } }) {
  const ledgers = [registry.hosted.ledger, registry.copies.ledger];
  return JSON.stringify([
    [...registry.runtime.nodes.all()].map((
      { state, memory: { label, parent, children, records, pendingWaves } },
    ) => [
      [
        state,
        label,
        parent?.id,
        children.toArray().map(({ id }) => id),
        records.toArray(),
        pendingWaves.length,
      ],
    ]),
    ledgers.map((ledger) => ledger.owners().map((owner) => ledger.of(owner).chunks)),
    [[...overlay.members.entries], overlay.ring.entries, registry.runtime.mailbox.size],
    [...transport.messenger.streams.values()].map(({ numbers }) => numbers),
    [...registry.views.entries.values()].map(({ shares, credit }) => [shares, credit]),
    registry.subscriptions.table.all().length,
    [[...overlay.geography.places.entries], [...overlay.geography.roundTrips.samples]],
    [...pools].map(({ entries }) => [...entries.values()].map((instance) => ({ ...instance, clock: null }))),
  ]);
}

Deno.test("listings does damage, which heals", async () => {
  // The one listing is at the index's home, which may be any of the four.
  const { sim, chaos, run } = await overlay({ indexes: ["os"], allowChaos: true });
  const page = () => run(sim.peers[1].find({ where: ["os=bsd"], limit: 110, view: false }));
  const right = await page();
  await run(chaos.strike({ fault: "listings", share: 1, seed: 1 }));
  assert.notDeepEqual(await page(), right);
  await sim.runPeriods(8);
  assert.deepEqual(await page(), right);
});

// `protocol` needs a run, and test/kit/live has it.
for (
  const fault of FAULT_NAMES.filter((fault) => !lasts(fault) && !["listings", "protocol"].includes(fault))
) {
  Deno.test(`${fault} does damage, which heals`, async () => {
    const { sim, chaos, trouble, run } = await overlay();
    const [striker] = sim.peers;
    const before = memoryOf(striker);
    // An order to the striker's own actor is carried out at once, so nothing else can have changed its memory.
    const striking = chaos.strike({ fault, share: 0.5, seed: 1 });
    assert.notEqual(memoryOf(striker), before);
    const { targets, struck } = await run(striking);
    assert.deepEqual(new Set(targets), new Set(sim.peers.slice(0, 3).map(({ id }) => id)));
    assert.ok(struck > 0);
    await sim.runPeriods(1);
    assert.notEqual(await sim.periodsUntil(() => trouble() === null, 12, 1), null, trouble());
    assert.equal((await run(striker.verify())).correct, true);
    assert.deepEqual(sim.errors, []);
  });
}

for (const fault of FAULT_NAMES.filter((fault) => FAULTS[fault].unit === "peer")) {
  Deno.test(`${fault} takes a peer out, and ends by itself though its striker is gone`, async () => {
    const { sim, trouble, run } = await overlay();
    const [owner, striker, victim] = sim.peers;
    const { targets } = await run(chaosOf(striker).strike({ fault, peers: [victim.id], for: "12s" }));
    assert.deepEqual(targets, [victim.id]);
    sim.crash(sim.sites[1]);
    await sim.runPeriods(10);
    assert.equal(owner.status.get().peers, 2);
    assert.equal((await run(owner.find())).records.length, 120);
    assert.notEqual(await sim.periodsUntil(() => trouble() === null, 12, 1), null, trouble());
    assert.deepEqual(sim.errors, []);
  });
}

Deno.test("loss, delay and duplication do that to packets", async () => {
  const measure = async (fault) => {
    const { sim, chaos, trouble, run } = await overlay();
    if (fault) await run(chaos.strike({ fault, share: 0.5, for: "8s", seed: 1 }));
    const [framesBefore, startedAt] = [sim.network.frames, sim.time.now];
    for (const name of someNames(10)) assert.equal((await run(sim.peers[1].lookup(name))).records.length, 1);
    const cost = { frames: sim.network.frames - framesBefore, ms: sim.time.now - startedAt };
    await sim.runPeriods(8);
    assert.notEqual(await sim.periodsUntil(() => trouble() === null, 12, 1), null, trouble());
    return cost;
  };
  const calm = await measure(null);
  assert.ok((await measure("loss")).ms > 3 * calm.ms);
  assert.ok((await measure("delay")).ms > 3 * calm.ms);
  assert.ok((await measure("duplication")).frames > 1.2 * calm.frames);
});

Deno.test("stop reaches peers that chaos has cut off or paused", async () => {
  const { sim, chaos, trouble, run } = await overlay();
  await run(chaos.strike({ fault: "partition", peers: [sim.peers[1].id], for: "10m" }));
  await run(chaos.strike({ fault: "pause", peers: [sim.peers[2].id], for: "10m" }));
  await sim.runPeriods(20);
  assert.deepEqual((await run(chaos.conditions())).flatMap(({ lasting }) => lasting).sort(), [
    "partition",
    "pause",
  ]);
  assert.deepEqual((await run(chaos.stop())).map(({ lasting }) => lasting), [[], [], []]);
  assert.notEqual(await sim.periodsUntil(() => trouble() === null, 12, 1), null, trouble());
});

Deno.test("a peer that does not allow chaos is touched by no fault, and starts none", async () => {
  const { sim, chaos, run } = await overlay();
  const spared = sim.peers[3];
  for (const fault of FAULT_NAMES) {
    await assert.rejects(run(chaos.strike({ fault, share: 1, peers: [spared.id] })), { code: "not_found" });
    assert.deepEqual(sim.flaws(), []);
  }
  await run(chaos.hold());
  assert.deepEqual([spared.core.registry.runtime.isHeld, spared.core.transport.router.interference.size], [
    false,
    0,
  ]);
  assert.throws(() => chaosOf(spared), { code: "chaos_not_allowed" });
});

Deno.test("a fault keeps to its prefix, and a seed repeats it", async () => {
  const damage = async (seed) => {
    const { sim, chaos, run } = await overlay();
    await run(chaos.hold());
    const before = sim.nodes().map(({ label }) => label);
    await run(chaos.strike({ fault: "killed-node", prefix: "A", share: 0.5, seed }));
    return [...new Set(before).difference(new Set(sim.nodes().map(({ label }) => label)))];
  };
  const killed = await damage(3);
  assert.ok(killed.length > 3 && killed.every((label) => label.startsWith("a")));
  assert.deepEqual(await damage(3), killed);
  assert.notDeepEqual(await damage(4), killed);
});

Deno.test("held repair mends nothing, steps name their rules, and a hold expires", async () => {
  const sim = await Simulation.of(2, { seed: 1 });
  const chaos = chaosOf(sim.peers[0]);
  const run = (work) => sim.time.finish(work);
  await run(sim.peers[0].register(someNames(40).map((name) => ({ name }))));
  await sim.runPeriods(5);
  await assert.rejects(run(chaos.step()), { message: /not held/ });

  await run(chaos.hold("1m"));
  await run(chaos.strike({ fault: "wrong-parent", seed: 1 }));
  const flaws = sim.flaws();
  await sim.runPeriods(5);
  assert.ok(flaws.length > 0);
  assert.deepEqual(sim.flaws(), flaws);
  const rules = new Set();
  for (let steps = 0; sim.flaws().length > 0; steps++) {
    assert.ok(steps < 100, "stepping does not mend it");
    for (const rule of Object.keys((await run(chaos.step())).rules)) rules.add(rule);
  }
  assert.ok(rules.size > 2);

  await run(chaos.strike({ fault: "scramble", seed: 1 }));
  await sim.runPeriods(70);
  assert.deepEqual([sim.flaws(), (await run(chaos.conditions())).map(({ held }) => held)], [[], [
    false,
    false,
  ]]);
});

Deno.test("a fault that is mistyped, or has a setting that it would ignore, is refused by name", async () => {
  const { chaos } = (await Simulation.of(1, { seed: 1 })).peers[0].core;
  for (
    const [fault, message] of [
      [{ fault: "meteor" }, /no fault "meteor".*chaos list/],
      [{ fault: "scramble", share: 2 }, /share/],
      [{ fault: "scramble", for: "1s" }, /takes no "for"/],
      [{ fault: "pause", prefix: "a" }, /takes no "prefix"/],
      [{ fault: "loss", for: "2h" }, /from 1ms to 10m/],
      [{ fault: "loss", peers: ["nobody"] }, /no live peer is called "nobody"/],
    ]
  ) await assert.rejects(chaos.strike(fault), { message });
});
