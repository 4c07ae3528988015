import assert from "node:assert/strict";
import { seededRandom } from "../../../src/base/random.ts";
import { Workload } from "../../../src/lab/scenarios/workload.ts";
import { runCli } from "../../support/run-cli.ts";
import { scenarioOf } from "./support.ts";

const files = { mine: ["db", "web", "web/eu"] };
const workloadOf = (workload, where) =>
  new Workload({ ...scenarioOf({ workload, faults: { fault: "twin" } }), files }, "me", where);

Deno.test("lookups follow Zipf's law", () => {
  for (const [skew, shares] of [[0, [1 / 3, 1 / 3, 1 / 3]], [1, [6 / 11, 3 / 11, 2 / 11]]]) {
    const workload = workloadOf({ skew });
    workload.names.push("a", "b", "c");
    const random = seededRandom(1);
    const drawn = Object.groupBy(
      Array.from({ length: 10_000 }, () => workload.nameToLookUp(random)),
      (name) => name,
    );
    workload.names.forEach((name, i) => assert.ok(Math.abs(drawn[name].length / 10_000 - shares[i]) < 0.02));
  }
});

Deno.test("a file's names are used as they are in the simulator, and marked on a live overlay", () => {
  const namesOn = (where) =>
    workloadOf({ names: "mine" }, where).newRecords(3, 1).map(({ name }) => name).sort();
  assert.deepEqual(namesOn("simulator"), files.mine);
  assert.deepEqual(namesOn("live"), ["db.chaos", "web.chaos", "web/eu.chaos"]);
  assert.throws(
    () => workloadOf({ names: "mine", records: 4 }),
    /asks for 4 records, but "mine" has 3 names/,
  );
  assert.throws(() => workloadOf({ names: "other" }), /only the command line can read/);
});

Deno.test("names are imported from beside the scenario, and its report runs again without their file", async () => {
  using cleanup = new DisposableStack();
  const folder = Deno.makeTempDirSync({ prefix: "coppice-" });
  cleanup.defer(() => Deno.removeSync(folder, { recursive: true }));
  Deno.writeTextFileSync(`${folder}/names.csv`, "port;name\r\n1;db\r\n2;db\r\n3;web\r\n4;web/eu\r\n");
  Deno.writeTextFileSync(
    `${folder}/mine.yaml`,
    "simulation: {peers: 1}\nworkload: {names: names.csv}\nfaults: {fault: twin, share: 1}\nwatch: 2p",
  );
  const first = await runCli("", ["chaos", "run", `${folder}/mine.yaml`, "--sim", "--json"]);
  const { records, nodes, files: read } = JSON.parse(first.stdout);
  assert.deepEqual([records, nodes, read], [3, 4, { "names.csv": files.mine }]);
  Deno.removeSync(`${folder}/names.csv`);
  assert.equal(
    (await runCli("", ["chaos", "run", "-", "--sim", "--json"], { input: first.stdout })).stdout,
    first.stdout,
  );
});
