import assert from "node:assert/strict";
import { assign, enqueueActions } from "xstate";
import { trieNode } from "../../../actors/trie-node/machine.ts";
import { addressAt, AddressSet, codeAt } from "../../../src/kit/trie/addresses.ts";
import { Catalog } from "../../../src/kit/trie/catalog.ts";
import { Check } from "../../../src/kit/trie/check.ts";
import { Packing } from "../../../src/kit/trie/packing.ts";
import { slicesOf } from "../../../src/kit/trie/settings.ts";
import { inFlight, World } from "../../../src/kit/trie/world.ts";
import { COPPICE_RULES } from "../../../src/runtime/rule-sets.ts";

const LABELS = ["", "a"];

function checkWith(actions, size = 1) {
  const rules = { ...COPPICE_RULES, machine: trieNode.provide({ actions }) };
  const check = new Check(rules, { states: 1e5, bytes: 1e9, hasTime: () => true, watch: (batch) => batch() });
  const covered = check.cover(slicesOf(size, { labels: "a" })[0]);
  return { ...check.result, covered };
}

function worldOf(catalog, node, parent, messages = 0) {
  const [self, above] = [node, parent].map((code) => addressAt(code, LABELS));
  const image = { state: "attached", parent: { ...above, silence: 0 }, children: [], records: [], waited: 0 };
  const world = new World(catalog, [catalog.node({ ...self, ...image, proposed: null })]);
  const letter = catalog.letter({ from: self, to: above, message: { type: "PARENT?" } });
  world.queues[2] = Array.from({ length: messages }, (_, depth) => inFlight(letter, depth));
  world.canonicalize();
  return world;
}

Deno.test("worlds that differ only in their ids are one, unless the order of twins differs", () => {
  const catalog = new Catalog();
  const packing = new Packing(catalog);
  const packed = (node, parent) => packing.pack(worldOf(catalog, node, parent, 2)).join();
  assert.equal(packed(64, 90), packed(70, 71));
  assert.notEqual(packed(64, 90), packed(71, 70));
});

Deno.test("a new id can take any place among its twins", () => {
  const twins = [codeAt(2, 0), codeAt(2, 1)];
  const set = new AddressSet();
  set.addAll([...twins, codeAt(0, 0)]);
  assert.deepEqual(set.gapsIn(2).map((code) => twins.filter((twin) => twin <= code).length), [0, 1, 2]);
  assert.ok(set.gapsIn(2).every((code) => !twins.includes(code)));
});

Deno.test("a world of any size comes back from its vector", () => {
  const catalog = new Catalog();
  const packing = new Packing(catalog);
  for (let messages = 0; messages < 30; messages++) {
    const world = worldOf(catalog, 64, 0, messages);
    Object.assign(world, { swept: 3, rootless: 2, late: 6, owed: 1 << 31, phase: "cut" });
    assert.deepEqual(packing.unpack(packing.pack(world)), world);
  }
});

Deno.test("a rule that throws is a counter-example, though the runtime would restart its node", () => {
  const { counterExample } = checkWith({ organize: assign(() => assert.fail()) });
  assert.equal(counterExample.violation, "safety");
  assert.ok(counterExample.transcript.includes("    a rule throws"));
});

Deno.test("so is one that looks at more of a neighbour than the checker shows", () => {
  const prying = assign(({ context: { peer, parent } }) => (peer.local(parent)?.records, {}));
  assert.equal(checkWith({ countParentSilence: prying }, 2).counterExample.violation, "safety");
});

Deno.test("a run that grows too large to follow never passes", () => {
  const flood = enqueueActions(({ context: { id, label }, enqueue }) => {
    for (let i = 0; i < 300; i++) {
      enqueue.emit({ type: "send", to: { id, label }, message: { type: "STAY" } });
    }
  });
  const { holds, exhausted, covered } = checkWith({ routeStrayRecords: flood });
  assert.deepEqual([holds, exhausted, covered], [
    null,
    "states",
    "not finished: some runs grew too large to follow",
  ]);
});
