import assert from "node:assert/strict";
import { addressOf } from "../../../actors/address.ts";
import { Garbage } from "../../../actors/chaos/garbage.ts";
import { NODE_FAULTS } from "../../../actors/chaos/node-faults.ts";
import { Children } from "../../../actors/children.ts";
import { RecordSet } from "../../../actors/record-set.ts";
import { pick } from "../../../src/base/random.ts";
import { spreadOverlay, untilAtRest } from "../../../src/lab/sim/spread-overlay.ts";
import { nodesOf } from "../../../src/peer/chaos/victim.ts";
import { liveNodes } from "./support.ts";

const NAMES = ["a", "abc", "abd", "abde", "b", "ba", "cab", "cad", "d😀", "d😁", "zed"];
const REGISTRATIONS = [...NAMES, { name: "ba", id: "second" }];

const withRecords = (change) => ({ memory, overwrite }) =>
  memory.records.size > 0 && (overwrite({ records: new RecordSet(change(memory.records.toArray())) }), true);

/** Each damages one node, or returns false if it does not apply to it. */
const FAULTS = {
  ...Object.fromEntries(
    Object.entries(NODE_FAULTS).map(([name, fault]) => [
      name,
      (node, garbage) => (fault(node, garbage, nodesOf(node.peer.core)), true),
    ]),
  ),
  "no parent": ({ memory, overwrite }) => memory.parent !== null && (overwrite({ parent: null }), true),
  "a forgotten child": ({ memory, overwrite }) =>
    memory.children.size > 0 &&
    (overwrite({ children: new Children(memory.label, memory.children.toArray().slice(1)) }), true),
  "hung from its grandparent": ({ memory, overwrite }, _, nodes) => {
    const parent = nodes.find((node) => node.memory.id === memory.parent?.id);
    const grandparent = nodes.find((node) => node.memory.id === parent?.memory.parent?.id);
    if (!grandparent) return false;
    parent.memory.children.delete(memory);
    grandparent.memory.children.add(memory);
    return overwrite({ parent: { ...addressOf(grandparent.memory), silence: 0 } }), true;
  },
  "a lost record": withRecords((records) => records.slice(1)),
  "an altered record": withRecords(([first, ...rest]) => [{ ...first, endpoint: "wrong" }, ...rest]),
  "an invented record": withRecords((records) => [...records, { ...records[0], id: "invented" }]),
  "a stray record": withRecords((records) => [...records, { ...records[0], key: "elsewhere" }]),
  "a record lost from the ledger too": (node) => {
    const [record] = node.memory.records;
    if (record) node.peer.core.registry.hosted.ledger.set(record, undefined);
    return withRecords((records) => records.slice(1))(node);
  },
};

/** Calls `look` with each single fault in place and repair held off, and repairs it afterwards. */
async function withEachFault(fault, look) {
  const sim = await spreadOverlay(3, REGISTRATIONS);
  const labels = liveNodes(sim).map(({ memory }) => memory.label);
  let placed = 0;
  for (const label of labels) {
    for (const { core } of sim.peers) core.registry.runtime.mailbox.hold();
    const nodes = liveNodes(sim);
    if (!fault(nodes.find(({ memory }) => memory.label === label), new Garbage(sim.random, nodes), nodes)) {
      continue;
    }
    placed++;
    await look(sim, label);
    const report = await sim.time.finish(pick(sim.random, sim.peers).repair());
    assert.ok(report.correct, JSON.stringify(report));
    assert.deepEqual(sim.flaws(NAMES).filter(({ problem }) => !problem.includes("home")), []);
    await untilAtRest(sim, 1);
  }
  assert.ok(placed >= 5);
  assert.deepEqual(sim.errors, []);
}

for (const [name, fault] of Object.entries(FAULTS)) {
  Deno.test(`verify finds a single fault at any node, from any peer: ${name}`, () =>
    withEachFault(fault, async (sim, label) => {
      const damaged = JSON.stringify(sim.nodes());
      for (const peer of sim.peers) {
        const { correct, faults } = await sim.time.finish(peer.verify());
        assert.ok(!correct && faults.length > 0, `missed at ${JSON.stringify(label)}`);
      }
      assert.equal(JSON.stringify(sim.nodes()), damaged, "a wave only looks");
    }));

  Deno.test(`a verified answer is never wrong: ${name}`, () =>
    withEachFault(fault, async (sim, label) => {
      const queries = [{ prefix: label }, { name: label || "a" }, { name: "zed" }, { from: "abd", limit: 3 }];
      const answers = await sim.time.finish(
        Promise.all(queries.map((query) =>
          pick(sim.random, sim.peers).find({ ...query, verify: true }, { timeoutMs: 1500 })
        )),
      );
      answers.forEach(({ verified, records }, i) => {
        const { prefix = "", name, from = "", limit } = queries[i];
        const truth = [...NAMES, "ba"].sort().filter((key) =>
          key.startsWith(prefix) && key === (name ?? key) && key >= from
        );
        if (!verified) {
          return;
        }
        assert.deepEqual(
          records.map(({ name, endpoint }) => [name, endpoint]),
          truth.slice(0, limit).map((key) => [key, null]),
        );
      });
    }));
}

Deno.test("a verified query checks only its path and subtree", async () => {
  const sim = await spreadOverlay(3, REGISTRATIONS);
  for (const { core } of sim.peers) core.registry.runtime.mailbox.hold();
  liveNodes(sim).find(({ memory }) => memory.label === "ca").overwrite({ parent: null });
  const verified = async (query) =>
    (await sim.time.finish(sim.peers[0].find({ ...query, verify: true }))).verified;
  for (
    const query of [{ prefix: "ab" }, { name: "zed" }, { name: "absent" }, { limit: 2 }, {
      from: "z",
      to: "a",
    }]
  ) {
    assert.equal(await verified(query), true, JSON.stringify(query));
  }
  for (const query of [{ prefix: "c" }, { name: "cab" }, { name: "cat" }, {}]) {
    assert.equal(await verified(query), false, JSON.stringify(query));
  }
});
