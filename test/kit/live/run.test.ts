import assert from "node:assert/strict";
import {
  assign,
  createMachine,
  defineProtocol,
  emit,
  offerProtocol,
  range,
  runProtocol,
  send,
} from "coppice/protocol";
import { LiveRun } from "../../../src/kit/live/live-run.ts";
import { tryRecovery, verdictsOf } from "../../../src/kit/live/recovery.ts";
import { stageOf } from "../../../src/kit/live/stage.ts";
import dijkstraRing from "../../../src/kit/protocols/dijkstra-ring.ts";
import kClustering from "../../../src/kit/protocols/k-clustering.ts";
import { BUILT_IN } from "../../../src/kit/protocols/list.ts";
import messageWave from "../../../src/kit/protocols/message-wave.ts";
import synchronizer from "../../../src/kit/protocols/synchronizer.ts";
import { chaosOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";

async function overlay(protocol, { peers = 3, ...options } = {}) {
  const sim = await Simulation.of(peers, { seed: 1, delayMs: 20, ...options });
  await sim.runPeriods(2);
  for (const peer of sim.peers) offerProtocol(peer, protocol);
  const finish = (work) => sim.time.finish(work, 3_600_000);
  const stage = stageOf(sim.peers[0].core);
  const start = (options) => finish(LiveRun.start(stage, protocol, { seed: 1, ...options }));
  const recover = async (run, options) =>
    standings(await finish(tryRecovery(stage, run, { seed: 1, ...options })));
  return { sim, stage, finish, start, recover };
}

const standings = (recoveries) => recoveries.map(({ standing }) => standing);
const allRight = (times) => Array(times).fill("legitimate");

for (const protocol of BUILT_IN) {
  Deno.test(`${protocol.name} stabilizes on peers, and recovers from the chaos actor`, async () => {
    const { sim, finish } = await overlay(protocol, { keyed: true });
    const size = Math.max(6, protocol.leastSize?.(protocol.parameters(6)) ?? 0);
    const recoveries = await finish(runProtocol(sim.peers[0], protocol, { size, seed: 1, within: "10m" }));
    assert.deepEqual(standings(recoveries), allRight(4));
    assert.deepEqual(recoveries.map(({ struck }) => struck), [
      0,
      ...Array(3).fill(protocol.faults?.most(protocol.parameters(size)) ?? size),
    ]);
    assert.ok(recoveries.slice(1).some(({ moves }) => moves > 0), "no fault did any damage");
    assert.deepEqual(sim.errors, []);
  });
}

for (const protocol of [synchronizer, messageWave]) {
  Deno.test(`${protocol.name} stays safe while the network loses, delays and duplicates`, async () => {
    const { sim, finish, start, recover } = await overlay(protocol, { peers: 4 });
    const run = await start({ size: 7 });
    for (const fault of ["loss", "delay", "duplication"]) {
      await finish(chaosOf(sim.peers[0]).strike({ fault, share: 0.1, for: "10m" }));
    }
    assert.deepEqual(await recover(run, { faults: 5, within: "5m" }), allRight(6));
    assert.deepEqual(sim.errors, []);
  });
}

Deno.test("a wrong protocol is seen to be wrong", async () => {
  const stuck = {
    ...dijkstraRing,
    machine: dijkstraRing.machine.provide({ actions: { increment: assign({}) } }),
  };
  const first = await overlay(stuck);
  assert.deepEqual(await first.recover(await first.start({ size: 5 }), { within: "20s" }), ["relapsed"]);

  const hopeless = await overlay({ ...dijkstraRing, legitimate: ({ enabled }) => enabled.length === 0 });
  assert.deepEqual(await hopeless.recover(await hopeless.start(), { within: "20s" }), ["illegitimate"]);

  const hasty = {
    ...synchronizer,
    machine: synchronizer.machine.provide({ guards: { childrenHaveRead: () => true } }),
  };
  const second = await overlay(hasty);
  assert.deepEqual(await second.recover(await second.start({ size: 5 })), ["unsafe"]);
});

for (const peers of [1, 3]) {
  Deno.test(`a token in channels that hold one message is never lost or counted twice, on ${peers} peers`, async () => {
    const protocol = defineProtocol({
      name: "relay",
      topology: "ring",
      variables: () => ({}),
      machine: createMachine({
        on: { TOKEN: { actions: emit(({ event }) => send(event.self.right, { type: "TOKEN" })) } },
      }),
      messages: () => ({ TOKEN: {} }),
      channels: () => ({}),
      assumes: ({ inFlight }) => inFlight.length === 1,
      safe: ({ inFlight }) => inFlight.length === 1,
      legitimate: () => true,
    });
    const { sim, stage, finish, start } = await overlay(protocol, { peers });
    const run = await start({ size: 3, pace: 10 });
    const follow = async (run) => {
      for await (const { standing, moves } of verdictsOf(stage, run)) {
        if (standing !== "legitimate" || moves > 200) return standing;
      }
    };
    assert.equal(await finish(follow(run)), "legitimate");
    // Long enough for the journals to have forgotten the start.
    await sim.runPeriods(55);
    const latecomer = new LiveRun(stage, protocol, run.plan, []);
    assert.deepEqual([await finish(follow(latecomer)), latecomer.sawStart], ["legitimate", false]);
  });
}

Deno.test("a run that leaves the legitimate states, or has had no time to stay in them, has not recovered", async () => {
  const flapping = await overlay({
    ...dijkstraRing,
    legitimate: ({ enabled }) => enabled.length === 1 && enabled[0] > 0,
  });
  assert.deepEqual(await flapping.recover(await flapping.start()), ["relapsed"]);
  const hurried = await overlay({ ...dijkstraRing, legitimate: () => true });
  assert.deepEqual(await hurried.recover(await hurried.start({ pace: "2s" }), { within: "3s" }), [
    "unconfirmed",
  ]);
});

Deno.test("once a ring has one token, no state that the observer sees has more or fewer", async () => {
  const { stage, finish, start, recover } = await overlay(dijkstraRing, { peers: 8 });
  const run = await start({ pace: 10 });
  assert.deepEqual(await recover(run, { faults: 0 }), allRight(1));
  const { recovered, moves } = run.observer.verdict;
  await finish((async () => {
    for await (const verdict of verdictsOf(stage, run)) if (verdict.moves > moves + 50) break;
  })());
  assert.deepEqual(run.observer.verdict.recovered, recovered);
});

Deno.test("a run outlasts corrupt clocks and a frozen peer, and a latecomer can watch it", async () => {
  const { sim, finish, start, recover } = await overlay(dijkstraRing, { peers: 4 });
  const { plan } = await start({ size: 8 });
  const { struck } = await finish(chaosOf(sim.peers[0]).strike({ fault: "protocol", share: 1 }));
  assert.equal(struck, 8 + 4);
  sim.sites[2].machine.pause();
  await sim.runPeriods(12);
  sim.sites[2].machine.resume();
  await sim.runPeriods(10);

  const stage = stageOf(sim.peers[3].core);
  const members = await finish(stage.offers());
  assert.deepEqual(members.map(({ protocols: [{ running }] }) => running), Array(4).fill(plan));
  assert.deepEqual(
    await recover(new LiveRun(stage, dijkstraRing, plan, members), { faults: 1 }),
    allRight(2),
  );
  assert.deepEqual(sim.errors, []);
});

Deno.test("twelve peers that all read each other, 400 ms apart, each get their turns", async () => {
  const { start, recover } = await overlay(kClustering, { peers: 12, delayMs: 200 });
  assert.deepEqual(await recover(await start(), { faults: 1, within: "30s" }), allRight(2));
});

Deno.test("chaos can aim at one process, and spares a peer that does not allow it", async () => {
  const { sim, finish, start, recover } = await overlay(dijkstraRing, { peers: 2 });
  offerProtocol(await finish(sim.start(sim.addSite({ name: "~spared", allowChaos: false }))), dijkstraRing);
  await sim.runPeriods(2);
  const run = await start({ size: 18 });
  assert.deepEqual(run.corruptible, [...Array(12).keys()]);
  assert.equal(await finish(run.corrupt(1, 1)), 1);
  await assert.rejects(finish(run.corrupt(1, 17)), { code: "not_found" });
  assert.deepEqual(await recover(run, { faults: 0 }), allRight(1));
  assert.equal(run.observer.faults, 1);
});

Deno.test("a machine that throws stops its run, says why, and leaves the peers well", async () => {
  const protocol = defineProtocol({
    name: "fragile",
    topology: "ring",
    variables: () => ({ x: range(2) }),
    machine: createMachine({
      on: { STEP: { guard: ({ event }) => event.above.x, actions: assign({ x: 0 }) } },
    }),
    legitimate: () => true,
  });
  const { sim, stage, finish } = await overlay(protocol);
  await assert.rejects(finish(runProtocol(sim.peers[0], { ...protocol, legitimate: () => false })), {
    code: "bad_input",
    message:
      /^the run stopped on .+: the protocol "fragile": at p\d \(x=\d\) on STEP: Unable to evaluate guard[^]*reading 'x'/,
  });
  assert.deepEqual((await finish(stage.offers())).map(({ protocols: [{ running }] }) => running), [
    null,
    null,
    null,
  ]);
  await finish(sim.peers[1].register({ name: "db" }));
  assert.equal((await finish(sim.peers[2].lookup("db"))).records.length, 1);
  assert.deepEqual(sim.errors, []);
});

Deno.test("a run that loses a peer names it, and one that nobody watches ends", async () => {
  const { sim, stage, finish, start, recover } = await overlay(messageWave);
  const run = await start();
  const name = run.nameOf(sim.sites[2].id);
  sim.crash(sim.sites[2]);
  await assert.rejects(recover(run), {
    code: "unreachable",
    message: new RegExp(`^the peer ${name} has been out`),
  });
  const running = async () =>
    (await finish(stage.offers())).filter(({ protocols: [{ running }] }) => running).length;
  assert.equal(await running(), 2);
  await sim.runPeriods(61);
  assert.equal(await running(), 0);
});

Deno.test("a run is refused before it starts, with the cause", async () => {
  const { sim, stage, finish, start } = await overlay(dijkstraRing);
  await assert.rejects(finish(runProtocol(sim.peers[0], synchronizer)), /no live peer offers synchronizer/);
  await assert.rejects(start({ size: 129 }), { code: "limit_exceeded" });
  await assert.rejects(start({ pace: "1h" }), /the pace must be from 10ms to 10s/);

  offerProtocol(sim.peers[1], dijkstraRing, { digest: "yesterday's" });
  await assert.rejects(start({ digest: "today's" }), /loaded another text of dijkstra-ring/);
  offerProtocol(sim.peers[1], { ...dijkstraRing, variables: () => ({ y: [0] }) });
  await assert.rejects(start(), /did not start the run: this definition of dijkstra-ring does not allow/);
  assert.ok((await finish(stage.offers())).every(({ protocols: [{ running }] }) => !running));
});
