/** What the checker models, which is the sweep, the queues and the ids, against real runtimes with real sweeps. */
import assert from "node:assert/strict";
import { peerOf } from "../../../actors/address.ts";
import { Children } from "../../../actors/children.ts";
import { newMemory } from "../../../actors/node.ts";
import { RecordSet } from "../../../actors/record-set.ts";
import { Counters } from "../../../src/base/counters.ts";
import { pick, seededRandom } from "../../../src/base/random.ts";
import { Scheduler } from "../../../src/base/scheduler.ts";
import { PEERS } from "../../../src/kit/trie/addresses.ts";
import { imageOf, letterOf } from "../../../src/kit/trie/catalog.ts";
import { Packing } from "../../../src/kit/trie/packing.ts";
import { Schedule } from "../../../src/kit/trie/schedule.ts";
import { rulesOf, slicesOf } from "../../../src/kit/trie/settings.ts";
import { layoutsOf } from "../../../src/kit/trie/slice.ts";
import { rostersOf, startsOf } from "../../../src/kit/trie/starts.ts";
import { Steps } from "../../../src/kit/trie/steps.ts";
import { LINK } from "../../../src/kit/trie/world.ts";
import { Runtime } from "../../../src/runtime/runtime.ts";
import { Sweep } from "../../../src/runtime/sweep.ts";

const PERIODS = 5;

/** The nodes, with each id replaced by its place among those of its label and peer. */
function pictureOf(images) {
  const addresses = images.flatMap((node) => [node, node.parent, node.proposed, ...node.children]).filter(
    Boolean,
  );
  const name = (it) => {
    const twins = addresses.filter((other) => other.label === it.label && peerOf(other) === peerOf(it));
    return `${it.label}@${peerOf(it)}.${[...new Set(twins.map(({ id }) => id))].sort().indexOf(it.id)}`;
  };
  const neighbour = (it) => it && [name(it), Math.min(it.silence, 3), it.unborn];
  return images.map((node) =>
    JSON.stringify([
      [name(node), node.state, node.waited, node.proposed && name(node.proposed)],
      [node.parent, ...node.children].map(neighbour),
      node.records,
    ])
  ).sort().join("\n");
}

/** Returns a function that runs a period in a random order, and gives the picture after it. */
function realPeers(world, layout, rules, random) {
  const clock = new Scheduler({ now: () => 0, soon() {} }, (error) => assert.fail(error));
  const peers = PEERS.slice(0, layout.peers).map((id, i) => {
    // New ids sort before or after those of the start.
    const context = { id, session: pick(random, ["0", "z"]) + id, clock, counters: new Counters(), log() {} };
    const runtime = new Runtime(context, {
      homeOf: (label) => layout.homeOf(label),
      isHomeOfRoot: () => id === "p",
      isLive: () => true,
      send: (to, envelope) => peers[PEERS.indexOf(to)].link.push(envelope),
    }, rules);
    const envelopes = (queue) => queue.map((message) => ({ ...letterOf(world.letterIn(message)), depth: 0 }));
    for (let sweeps = 0; sweeps < world.rootless; sweeps++) runtime.tellRootKeeper({ type: "TICK" });
    const images = world.nodes.map(imageOf).filter((node) => peerOf(node) === id);
    for (const { state, ...node } of random() < 0.5 ? images : images.reverse()) {
      const held = {
        children: new Children(node.label, node.children),
        records: new RecordSet(node.records),
      };
      runtime.nodes.add({
        state,
        memory: { ...newMemory(node, null, runtime.surroundings), ...node, ...held },
      });
      if (random() < 0.5) runtime.stirred.add(node.id);
    }
    for (const envelope of envelopes(world.queues[i])) runtime.post(envelope);
    return { runtime, sweep: new Sweep(context, runtime), link: envelopes(world.queues[LINK + i]) };
  });
  return () => {
    const due = new Set(peers);
    const turns = () =>
      peers.flatMap((peer) =>
        [
          due.has(peer) && (() => (due.delete(peer), peer.sweep.run())),
          peer.link.length > 0 && (() => peer.runtime.post(peer.link.shift())),
          peer.runtime.mailbox.size > 0 && (() => peer.runtime.mailbox.drain()),
        ].filter(Boolean)
      );
    while (turns().length > 0) pick(random, turns())();
    return pictureOf(peers.flatMap(({ runtime }) =>
      runtime.nodes.all().map(({ state, memory }) => (
        { ...memory, state, children: memory.children.toArray(), records: memory.records.toArray() }
      )).toArray()
    ));
  };
}

/** Every world in which the checker thinks that a period from these can end. */
function afterPeriod(worlds, schedule, packing) {
  const keyOf = (world) => packing.pack(world).join();
  const [during, after] = [new Map(worlds.map((world) => [keyOf(world), world])), new Map()];
  for (const world of during.values()) {
    world.history = [];
    schedule.forEachNext(world, (next) => {
      const into = next.history.some(({ kind }) => kind === "period") ? after : during;
      into.set(keyOf(next), next);
    });
  }
  return [...after.values()];
}

/** Runs one start in `every`, and gives how many it ran, and how many did something that the checker had not foreseen. */
function compare(size, settings, every, realRules = rulesOf({})) {
  const random = seededRandom(every);
  const [slice] = slicesOf(size, settings);
  const [layout] = layoutsOf(slice);
  const steps = new Steps(layout, rulesOf({}));
  const [schedule, packing] = [new Schedule(steps, slice.keep), new Packing(steps.catalog)];
  let [runs, unforeseen] = [0, 0];
  for (const roster of rostersOf(size, layout)) {
    for (const start of startsOf(roster, slice, layout, steps.catalog)) {
      if (random() * every >= 1) continue;
      start.canonicalize();
      const runPeriod = realPeers(start, layout, realRules, random);
      let worlds = [start];
      for (let period = 0; period < PERIODS; period++) {
        const picture = runPeriod();
        worlds = afterPeriod(worlds, schedule, packing).filter(({ nodes }) =>
          pictureOf(nodes.map(imageOf)) === picture
        );
      }
      runs++;
      if (worlds.length === 0) unforeseen++;
    }
  }
  return { runs, unforeseen };
}

for (
  const [size, settings, every] of [
    [3, { edges: "any" }, 1500],
    [3, { faults: "1" }, 3000],
    [2, { labels: "a", faults: "3" }, 3000],
    [2, { strays: "1" }, 1000],
    [3, { away: "aa,ab" }, 300],
    [2, { away: "a", faults: "1" }, 300],
  ]
) {
  Deno.test(`real peers do nothing that the checker has not foreseen: ${size} nodes, ${JSON.stringify(settings)}`, () => {
    const { runs, unforeseen } = compare(size, settings, every);
    assert.ok(runs > 80, `${runs} runs`);
    assert.equal(unforeseen, 0);
  });
}

Deno.test("peers under other rules do", () => {
  assert.ok(compare(2, { away: "a" }, 10, rulesOf({ without: "greetParent" })).unforeseen > 0);
});
