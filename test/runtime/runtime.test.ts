/** The rules that the runtime keeps on the nodes' behalf, on a real one with a made-up neighbourhood. */
import assert from "node:assert/strict";
import { Children } from "../../actors/children.ts";
import { Counters } from "../../src/base/counters.ts";
import { Scheduler } from "../../src/base/scheduler.ts";
import { Machine } from "../../src/lab/sim/machine.ts";
import { VirtualTime } from "../../src/lab/sim/virtual-time.ts";
import { Hold } from "../../src/runtime/hold.ts";
import { Runtime } from "../../src/runtime/runtime.ts";
import { SWEEP_WORK_PER_PERIOD } from "../../src/base/limits.ts";
import { Sweep } from "../../src/runtime/sweep.ts";
import { at, put } from "../actors/trie-node/bench.ts";

async function peerWith(keys = null) {
  const time = new VirtualTime();
  const clock = new Scheduler(new Machine("here", time, 0), (error) => assert.fail(error));
  const context = { id: "here", session: "s", clock, counters: new Counters(), log() {} };
  const sent = [];
  const runtime = new Runtime(context, {
    homeOf: () => "here",
    isHomeOfRoot: () => true,
    isLive: (peer) => peer !== "dead",
    send: (_, envelope) => sent.push(envelope),
  });
  const sweep = new Sweep(context, runtime);
  const find = (label) => runtime.nodes.all().find(({ memory }) => memory.label === label)?.memory;
  const peer = {
    runtime,
    time,
    sent,
    find,
    hold: new Hold(context, runtime, sweep),
    count: (name, label = "") => context.counters.byLabel(name).get(label) ?? 0,
    labels: () => runtime.nodes.all().map(({ memory }) => memory.label).toArray().sort(),
    post: (from, to, message, depth = 0) => (runtime.post({ from, to, depth, message }), time.run(1)),
    write: (...keys) => (keys.forEach((key) => runtime.submit({ type: "PUT", ...put(key) })), time.run(1)),
    corrupt: (label, changes, state = "attached") =>
      runtime.nodes.overwrite(find(label).id, { state, memory: { ...find(label), ...changes } }),
    async sweep(times = 1) {
      for (let i = 0; i < times; i++) await (sweep.run(), time.run(1));
    },
  };
  if (keys) {
    runtime.tellRootKeeper({ type: "ROOT_HOME_LOST" });
    await peer.write(...keys);
    await peer.sweep(2);
  }
  return peer;
}

const remote = at("abx@there.1");

Deno.test("a message reaches a node only if id and label match; otherwise it returns inside GONE", async () => {
  const peer = await peerWith(["ab"]);
  for (const to of [{ id: peer.find("ab").id, label: "a" }, at("ab@here.never"), at("ab@dead.1")]) {
    await peer.post(remote, to, { type: "PARENT?" });
    assert.deepEqual(peer.sent.splice(0), [
      { from: to, to: remote, depth: 1, message: { type: "GONE", returned: { type: "PARENT?" } } },
    ]);
  }
});

Deno.test("HOST starts a node, once", async () => {
  const peer = await peerWith();
  for (let i = 0; i < 2; i++) {
    await peer.post(at("a@there.1"), at("ab"), { type: "HOST", children: [], records: [] });
  }
  assert.deepEqual([peer.labels(), peer.sent.map(({ message }) => message.type)], [["ab"], ["PARENT?"]]);
});

Deno.test("SEEK is answered with the peer's nearest node above the asker", async () => {
  const peer = await peerWith(["a", "ab", "abc"]);
  await peer.post(remote, at("@here"), { type: "SEEK", mayFoundRoot: true });
  assert.deepEqual(peer.sent.map(({ message }) => message.parent.label), ["ab"]);
});

Deno.test("SEEK founds a root with the asker as its child, but only if the asker may", async () => {
  const peer = await peerWith();
  await peer.post(remote, at("@here"), { type: "SEEK", mayFoundRoot: false });
  assert.deepEqual(peer.labels(), []);
  await peer.post(remote, at("@here"), { type: "SEEK", mayFoundRoot: true });
  assert.ok(peer.find("").children.get(remote));
});

Deno.test("the empty label's home founds a root after two sweeps without one, and a request waits for it", async () => {
  const peer = await peerWith();
  await peer.write("ab");
  await peer.sweep(2);
  assert.deepEqual(peer.labels(), []);
  await peer.sweep();
  assert.deepEqual(peer.labels(), ["", "ab"]);
});

Deno.test("a request enters at the nearest node above its key", async () => {
  const peer = await peerWith(["a", "ab", "abc"]);
  const before = peer.count("node_events", "PUT");
  await peer.write("abc");
  assert.equal(peer.count("node_events", "PUT"), before + 1);
});

Deno.test("a request that returns to a node that has stopped enters again", async () => {
  const peer = await peerWith([]);
  await peer.post(remote, at("a@here.stopped"), { type: "GONE", returned: { type: "PUT", ...put("ab") } });
  assert.deepEqual(peer.labels(), ["", "ab"]);
});

Deno.test("a read costs no event, and ends where it can go no further", async () => {
  const peer = await peerWith(["abc", "abd", "x"]);
  const ends = [];
  peer.runtime.readEnded.on((_, node) => ends.push(node.label));
  peer.runtime.transitioned.on(() => ends.push("an event"));
  for (const key of ["abc", "abz"]) {
    peer.runtime.submit({ type: "READ", key, triedTwin: false }, peer.find("x"));
  }
  await peer.time.run(1);
  assert.deepEqual(ends, ["abc", "ab"]);
});

Deno.test("repair messages are dropped at depth 200, and requests at 1,224", async () => {
  const peer = await peerWith();
  const write = { type: "PUT", ...put("a") };
  for (const depth of [199, 200, NaN, -1]) await peer.post(at("a"), remote, { type: "CHILD" }, depth);
  for (const depth of [1223, 1224]) await peer.post(at("a"), remote, write, depth);
  assert.deepEqual(peer.sent.map(({ depth }) => depth), [199, 1223]);
});

Deno.test("a message is one deeper than its cause, but repair that a request causes starts at zero", async () => {
  const peer = await peerWith(["ab"]);
  await peer.post(remote, peer.find("ab"), { type: "CHILD?" }, 7);
  peer.corrupt("ab", { children: new Children("ab", [{ ...remote, silence: 0, unborn: false }]) });
  await peer.post(remote, peer.find("ab"), { type: "PUT", ...put("abxy") }, 500);
  assert.deepEqual(peer.sent.map(({ depth }) => depth), [8, 501]);
  await peer.post(remote, peer.find("ab"), { type: "PUT", ...put("abc") }, 500);
  assert.equal(peer.find("abc").records.size, 1);
});

Deno.test("the sweep gives a quiet node no event, and it rests until its next one", async () => {
  const peer = await peerWith(["ab", "ac"]);
  const isRunning = () => peer.runtime.nodes.isRunning(peer.find("ab").id);
  const ticked = [];
  peer.runtime.transitioned.on(({ node }) => ticked.push(node.label));
  await peer.sweep(3);
  assert.deepEqual([ticked, isRunning()], [["", "", ""], false]);
  await peer.write("ab");
  assert.ok(isRunning());
});

Deno.test("the sweep rebuilds the index of labels", async () => {
  const peer = await peerWith(["ab"]);
  peer.corrupt("ab", { label: "zz" });
  assert.deepEqual(peer.runtime.nodes.labelled("zz"), []);
  peer.hold.start();
  peer.hold.step();
  assert.equal(peer.runtime.nodes.labelled("zz").length, 1);
});

Deno.test("the sweep keeps to its budget until it meets a fault; a node with a remote neighbour ticks regardless", async () => {
  const peer = await peerWith(Array.from({ length: 2 * SWEEP_WORK_PER_PERIOD }, (_, i) => `n${i}`));
  await peer.post(at("n7x@there.1"), peer.find("n7"), { type: "PARENT?" });
  const ticked = [];
  peer.runtime.transitioned.on(({ node, event }) => event.type === "TICK" && ticked.push(node.label));
  const laps = peer.count("sweeps");
  await peer.sweep(4);
  assert.equal(ticked.filter((label) => label === "n7").length, 4);
  assert.ok(peer.count("sweeps") - laps <= 2);

  const all = peer.runtime.nodes.all().map(({ memory }) => memory).toArray();
  for (const memory of all) peer.runtime.nodes.overwrite(memory.id, { state: "orphan", memory });
  await peer.sweep();
  assert.equal(peer.runtime.nodes.all().filter(({ state }) => state === "orphan").toArray().length, 0);
});

Deno.test("an actor that throws is restarted with its label and records, and the peer lives", async () => {
  const peer = await peerWith(["ab", "abc", "x"]);
  await peer.post(remote, peer.find("ab"), { type: "ADOPT", children: null });
  assert.equal(peer.count("node_restarts"), 1);
  await peer.write("y");
  await peer.sweep(2);
  assert.deepEqual(peer.labels(), ["", "ab", "abc", "x", "y"]);
  assert.deepEqual([peer.find("ab").records.size, peer.find("ab").children.size], [1, 1]);
});

Deno.test("a node whose memory makes the sweep's own check throw is restarted too", async () => {
  for (
    const broken of [{ children: null }, { records: 7 }, { parent: {} }, { label: null }, { peer: null }, {
      pendingWaves: 0,
    }]
  ) {
    const peer = await peerWith(["ab", "abc", "x"]);
    peer.corrupt("ab", broken);
    await peer.sweep(3);
    await peer.write("ab");
    await peer.sweep(2);
    assert.deepEqual(peer.labels(), ["", "ab", "abc", "x"]);
    assert.equal(peer.find("abc").parent.id, peer.find("ab").id);
    assert.deepEqual(peer.find("ab").pendingWaves, []);
  }
});

Deno.test("a state that the machine does not have is left at the next sweep", async () => {
  const peer = await peerWith(["ab"]);
  for (const state of ["gone", "nonsense"]) {
    peer.corrupt("ab", {}, state);
    await peer.sweep();
    assert.equal(peer.runtime.nodes.at(peer.find("ab")).state, "attached");
  }
});

Deno.test("a hold keeps damage as it is, and each step names the rules that fired", async () => {
  const peer = await peerWith(["ab"]);
  peer.hold.start();
  peer.corrupt("ab", { parent: null });
  peer.corrupt("", { children: new Children("") });
  await peer.sweep(5);
  assert.equal(peer.find("ab").parent, null);

  const step = () => peer.hold.step();
  const tick = step().at(-1);
  assert.deepEqual([tick.node.label, tick.event, tick.rules.at(-1), tick.sent], [
    "ab",
    "TICK",
    "seekParent",
    ["PARENT?"],
  ]);
  assert.deepEqual(step().map(({ rules }) => rules), [["acceptChild"]]);
  assert.deepEqual(step().map(({ rules }) => rules), [["fromParent", "resetParentSilence"]]);
});

Deno.test("a hold loses no write, and ends when resumed or by itself", async () => {
  const peer = await peerWith([]);
  for (const [key, end] of [["a", () => peer.hold.resume()], ["b", () => peer.time.run(5000)]]) {
    peer.hold.start(5000);
    await peer.write(key);
    assert.equal(peer.find(key), undefined);
    await end();
    await peer.time.run(1);
    assert.deepEqual([peer.hold.isOn, peer.find(key).records.size], [false, 1]);
  }
  assert.throws(() => peer.hold.step(), /not held/);
  assert.throws(() => peer.hold.start(Infinity), /a hold lasts/);
});
