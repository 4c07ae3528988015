import assert from "node:assert/strict";
import { runCli } from "../../support/run-cli.ts";

const SWEEP = `
simulation: {peers: 2}
workload: {records: 12, lookups: 8}
faults: {fault: killed-node, share: 1, at: 1p}
watch: 4p
`;

Deno.test("a sweep runs on threads, gives what single runs give, resumes and is compared", async () => {
  using cleanup = new DisposableStack();
  const folder = Deno.makeTempDirSync({ prefix: "coppice-" });
  cleanup.defer(() => Deno.removeSync(folder, { recursive: true }));
  const chaos = async (input, ...args) => {
    const { code, stdout, stderr } = await runCli("", ["chaos", ...args, "--json"], { input });
    assert.equal(code, 0, stderr);
    return { ...JSON.parse(stdout), stderr };
  };
  const [runs, single] = [`${folder}/runs.json`, `${folder}/single.json`];
  const sweep = (seeds) =>
    chaos(
      `${SWEEP}seeds: ${seeds}\nvary: {repair: [true, false]}`,
      "run",
      "-",
      "--sim",
      "--jobs=2",
      `--resume=${runs}`,
    );

  await sweep(1);
  const { cells: [repaired, held], stderr } = await sweep(2);
  assert.match(stderr, /has 2 of the 4 runs[^]*Making 2 runs/);
  assert.deepEqual([repaired.settings, repaired.runs, held.healed], [{ repair: true }, 2, 0]);
  assert.ok(repaired.satisfaction.mean > held.satisfaction.mean);

  const { fixedWindow: { lookups: { home } } } = await chaos(
    SWEEP,
    "run",
    "-",
    "--sim",
    "--seed=2",
    `--report=${single}`,
  );
  assert.equal(repaired.results[1].satisfaction, home.satisfied / home.asked);

  // As the first release wrote it.
  const { fixedWindow: _, ...old } = JSON.parse(Deno.readTextFileSync(single));
  const { cells: [{ satisfaction }] } = await chaos(JSON.stringify(old), "compare", "-", single);
  assert.deepEqual([satisfaction.first.mean, satisfaction.difference.mean], [home.satisfied / home.asked, 0]);
});
