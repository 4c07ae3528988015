import assert from "node:assert/strict";
import { parse, stringify } from "yaml";
import manifest from "../../../package.json" with { type: "json" };
import { planOf } from "../../../src/lab/scenarios/plan.ts";
import { readScenario } from "../../../src/lab/scenarios/read-scenario.ts";
import { rerunOf } from "../../../src/lab/scenarios/rerun.ts";
import { toHtml } from "../../../src/lab/scenarios/html.ts";
import { writeInFull } from "../../../src/lab/scenarios/write-scenario.ts";
import { runCli } from "../../support/run-cli.ts";
import { EXAMPLES, readExample, scenarioOf } from "./support.ts";

Deno.test("a scenario written in full has its defaults, and strikes at the same times with the same seeds", () => {
  const { simulation, faults, watch } = writeInFull(
    scenarioOf({ faults: [{ fault: "delay" }, { fault: "pause", peers: "007" }] }),
    200,
  );
  assert.deepEqual([simulation, watch], [
    { peers: 8, period: "1s", delay: "20ms", rules: "coppice" },
    "12 periods",
  ]);
  assert.deepEqual(faults, [
    { fault: "delay", at: "2 periods", share: 0.3, for: "2s", delay: "200ms" },
    { fault: "pause", at: "2 periods", peers: ["007"], share: 1, for: "2s" },
  ]);
  const timesOf = (scenario) => {
    const { lengthMs, strikes } = planOf(scenario, 300);
    return [lengthMs, strikes.map(({ atMs, forMs, fault }) => [atMs, forMs, fault.seed])];
  };
  for (const { name } of Deno.readDirSync(EXAMPLES)) {
    const scenario = readExample(name);
    assert.deepEqual(timesOf(readScenario(stringify(writeInFull(scenario, 300)), "")), timesOf(scenario));
  }
});

Deno.test("a JSON report alone gives the same report again, with what the flags changed", async () => {
  const run = async (input, ...args) => {
    const { stdout, stderr } = await runCli("http://127.0.0.1:1", ["chaos", "run", "-", "--json", ...args], {
      input,
    });
    assert.ok(stdout, stderr);
    return stdout;
  };
  const scenario =
    "simulation: {peers: 2, rules: published}\nworkload: {records: 8}\nfaults: {fault: twin, share: 0.875}\nwatch: 2p";
  const first = await run(scenario, "--sim", "--seed=9", "--no-repair");
  assert.equal(await run(first), first);
  const report = JSON.parse(first);
  assert.deepEqual([report.version, report.rules, report.scenario.seed, report.scenario.repair], [
    manifest.version,
    "published",
    9,
    false,
  ]);
  assert.deepEqual(
    parse(/<pre[^>]*>([^<]*)/.exec(toHtml(report))[1].replaceAll("&#34;", '"')),
    report.scenario,
  );
  assert.throws(() => rerunOf({ ...report, scenario: undefined }), /from before they held their scenario/);
});
