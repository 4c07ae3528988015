import assert from "node:assert/strict";
import { parse } from "csv-parse/sync";
import { chaosOf } from "../../../src/lab/internals.ts";
import { toCsv } from "../../../src/lab/scenarios/csv.ts";
import { toHtml } from "../../../src/lab/scenarios/html.ts";
import { runScenario } from "../../../src/lab/scenarios/run.ts";
import { simulateScenario } from "../../../src/lab/scenarios/simulate.ts";
import { stageAt } from "../../../src/lab/scenarios/stage.ts";
import { Simulation } from "../../../src/lab/sim/simulation.ts";
import { readExample, scenarioOf } from "./support.ts";

const SMALL = { simulation: { peers: 4 }, workload: { records: 40, lookups: 4 } };
const failures = ({ checks }) => checks.filter(({ passed }) => !passed);

/** A run that `meddle` can reach into, once in each period. */
async function runMeddled(settings, meddle, options = {}) {
  const sim = await Simulation.of(4, { seed: 1 });
  sim.peers.forEach((peer, i) => peer.rename(`peer-${i + 1}`));
  await sim.runPeriods(2);
  const done = new Set();
  const onProgress = (_, soFar) => {
    const period = Math.floor(soFar?.().timeline.at(-1).at ?? -1);
    if (!done.has(period)) meddle(period, sim);
    done.add(period);
  };
  const scenario = scenarioOf({ ...SMALL, ...settings });
  const report = await sim.time.finish(
    runScenario(scenario, stageAt(sim.peers[0]), { ...options, onProgress }),
  );
  return { sim, report };
}

Deno.test("with a tenth of 500 nodes scrambled each period, lookups from a random node are still satisfied", async () => {
  const { nodes, strikes, lookups: { random }, passed } = await simulateScenario(
    readExample("steady-failures.yaml"),
  );
  assert.ok(nodes > 480 && nodes < 520, `${nodes} nodes`);
  assert.equal(strikes.length, 30);
  assert.ok(strikes.every(({ struck }) => Math.abs(struck - nodes / 10) < 10));
  assert.ok(random.asked >= 900 && random.satisfied / random.asked >= 0.85);
  assert.ok(passed);
});

Deno.test("a scenario cuts a zone off", async () => {
  const faults = [{ fault: "partition", zones: "eu", for: "8 periods" }];
  const report = await simulateScenario(
    scenarioOf({ ...SMALL, faults, expect: { "heals-within": "15 periods" } }),
  );
  assert.deepEqual([report.strikes[0].peers.toSorted(), failures(report)], [["peer-2", "peer-4"], []]);
});

Deno.test("with repair switched off, the expectations that otherwise hold fail", async () => {
  const scenario = scenarioOf({
    ...SMALL,
    faults: { fault: "killed-node", share: 0.5, every: "1p", times: 2 },
    expect: { "heals-within": "8p", "lost-records": 0 },
  });
  const repaired = await simulateScenario(scenario);
  assert.deepEqual(failures(repaired), []);
  const control = await simulateScenario(scenario, { repair: false });
  const extentOf = ({ fixedWindow: { from, to, lookups } }) => [from, to, lookups.home.asked];
  assert.deepEqual([repaired, control].map(extentOf), [[2, 13, 44], [2, 13, 44]]);
  assert.ok(repaired.lookups.home.asked < control.lookups.home.asked);
  assert.equal(failures(control).length, 2);
  assert.match(control.checks[0].measured, /^not healed [\d.]+ periods after killed-node: the node/);
  assert.ok(control.lostRecords > 20 && control.lostRecords >= control.timeline.at(-1).missingRecords);
  assert.ok(control.lookups.random.satisfied < control.lookups.random.asked / 2);
});

Deno.test("altered records count as complete but wrong answers, though the tree is legitimate", async () => {
  const report = await simulateScenario(
    scenarioOf({
      ...SMALL,
      faults: { fault: "altered-records", share: 1 },
      watch: "3p",
      expect: { "wrong-answers": 0 },
    }),
    { repair: false },
  );
  assert.ok(report.wrongAnswers > 0 && !report.passed && report.lookups.home.satisfied === 0);
  assert.ok(report.timeline.every(({ faultyNodes }) => faultyNodes === 0));
  assert.deepEqual([report.strikes[0].healedAfter, report.lostRecords], [null, 40]);
});

Deno.test("joins and departures are marked unless the scenario brought them about", async () => {
  const { report } = await runMeddled(
    { faults: { fault: "pause", peers: "peer-2", at: "1p", for: "7p" }, watch: "8p" },
    (period, sim) => {
      if (period === 2) sim.close(sim.sites[2]);
      if (period === 3) sim.start(sim.addSite({ name: "=1+1 <b>" }));
      if (period === 9) sim.crash(sim.sites[3]);
    },
  );
  const changes = report.membership.map(({ peer, change, planned }) => `${peer} ${change} ${planned}`);
  assert.deepEqual(changes.sort(), [
    "=1+1 <b> joined false",
    "peer-2 lost true",
    "peer-2 returned true",
    "peer-3 left false",
    "peer-4 lost false",
  ]);

  const rows = parse(toCsv(report), { bom: true, columns: true });
  assert.deepEqual(
    rows.map((row) => Number(row.faulty_nodes)),
    report.timeline.map((one) => one.faultyNodes),
  );
  assert.ok(rows.some(({ events }) => events.includes("'=1+1 <b> joined (unplanned)")));
  assert.ok(toHtml(report).includes("=1+1 &#60;b&#62; joined") && !toHtml(report).includes("<b>"));
});

Deno.test("a run that is stopped ends its faults, withdraws its records and reports what it has", async () => {
  const stopping = new AbortController();
  const { sim, report } = await runMeddled(
    { faults: { fault: "partition", at: "1p", for: "5m" } },
    (period) => period === 3 && stopping.abort(),
    { signal: stopping.signal },
  );
  assert.deepEqual([report.passed, report.interrupted, report.strikes.length], [false, "it was stopped", 1]);
  const { periods, plannedPeriods, underFault, fixedWindow, strikes: [strike] } = report;
  assert.ok(periods >= 3 && periods < 5 && plannedPeriods === 313, `${periods} of ${plannedPeriods}`);
  assert.deepEqual([underFault.to, fixedWindow.to], [periods, periods]);
  assert.ok(Math.abs(strike.at + strike.lasts - periods) < 0.02);
  assert.notEqual(await sim.periodsUntil(() => sim.nodes().length === 1, 15), null);
  assert.deepEqual(
    (await sim.time.finish(chaosOf(sim.peers[0]).conditions())).flatMap((one) => one.lasting),
    [],
  );
});

Deno.test("a fault that strikes nothing fails the run, and an unknown peer stops it from starting", async () => {
  const faults = [{ fault: "twin", prefix: "nothing/" }, { fault: "pause", kinds: "edge", for: "1p" }];
  const { report } = await runMeddled({ faults, watch: "1p" }, () => {});
  assert.deepEqual(failures(report).map(({ measured }) => measured.slice(0, 26)), [
    "it found nothing to damage",
    "no peer that allows chaos ",
  ]);
  await assert.rejects(runMeddled({ faults: { fault: "pause", peers: "nobody" } }, () => {}), {
    message: /^line 1: no live peer is called "nobody"/,
  });
});
