import assert from "node:assert/strict";
import { runtimeOf } from "../../../src/lab/internals.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { runTrial } from "../../../src/lab/sim/trial/trial.ts";

const ONCE_FAILED = [
  7,
  230,
  231,
  305,
  401,
  408,
  455,
  467,
  480,
  536,
  635,
  636,
  844,
  1034,
  1169,
  1446,
  1608,
  1773,
  2012,
  2301,
  2611,
  2913,
  3036,
  3265,
  3434,
  3942,
  4263,
  8804,
  9840,
  14323,
  17227,
];

Deno.test("the trials that once found a fault keep every promise", async () => {
  for (const seed of ONCE_FAILED) {
    const { complaints, checks } = await runTrial(seed);
    assert.deepEqual(complaints, [], `see it with: deno task trials --replay ${seed}`);
    assert.ok(checks > 0);
  }
});

Deno.test("a watcher hears of a withdrawal whose record corruption had just destroyed", async () => {
  const sim = await Simulation.of(1, { seed: 1 });
  const [peer] = sim.peers;
  const service = await sim.time.finish(peer.register({ name: "web" }));
  const events = peer.watch();
  const next = async () => (await sim.time.finish(events.next(), 10_000)).value.type;
  assert.deepEqual([await next(), await next()], ["put", "synced"]);
  const [{ records }] = runtimeOf(peer).nodes.labelled("web");
  records.delete(records.toArray()[0]);
  await sim.time.finish(service.withdraw());
  assert.equal(await next(), "delete");
});

Deno.test("trials with drains and orders to other owners keep every promise", async () => {
  for (const seed of [43, 344]) {
    const events = [];
    const { complaints } = await runTrial(seed, { log: (_, event) => events.push(event) });
    assert.deepEqual(complaints, []);
    assert.ok(events.includes("order taken"));
  }
});

Deno.test("a seed replays exactly", async () => {
  const transcript = async () => {
    const lines = [];
    const verdict = await runTrial(6, { log: (...line) => lines.push(line) });
    return { verdict, lines };
  };
  const first = await transcript();
  assert.ok(first.lines.length > 20);
  assert.deepEqual(await transcript(), first);
});

Deno.test("a watcher that was given a wrong page finds that out by itself", async () => {
  const sim = await Simulation.of(2, { seed: 1 });
  const [peer] = sim.peers;
  await sim.time.finish(peer.register([{ name: "db" }, { name: "web" }]));
  const feed = peer.watch();
  while ((await sim.time.finish(feed.next())).value.type !== "synced");
  feed.set({ key: "web", owner: peer.id, id: "web" }, undefined);
  const next = async () => (await sim.time.finish(feed.next(), 5_000)).value.type;
  assert.deepEqual([await next(), await next()], ["delete", "put"]);
});
