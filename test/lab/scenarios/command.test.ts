import assert from "node:assert/strict";
import { startApiPeer } from "../../support/in-process.ts";
import { runCli } from "../../support/run-cli.ts";

const SCENARIO = `
simulation: {peers: 3}
workload: {records: 30, lookups: 4, writes: 2}
faults:
  - {fault: scramble, share: 1}
  - {fault: loss, kinds: browser, for: 2p}
expect: {heals-within: 8p}
`;
const FORMATS = ["html", "csv", "json"];

function scratchFolder() {
  const path = Deno.makeTempDirSync({ prefix: "coppice-" });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

const simulate = (input, ...args) => runCli("", ["chaos", "run", "-", "--sim", ...args], { input });

Deno.test("the same scenario and seed give the same reports, byte for byte", async () => {
  using folder = scratchFolder();
  const reports = async (name, seed) => {
    const files = FORMATS.map((format) => `${folder.path}/${name}/report.${format}`);
    const { code, stdout, stderr } = await simulate(
      SCENARIO,
      `--seed=${seed}`,
      ...files.map((file) => `--report=${file}`),
    );
    assert.equal(code, 0, stdout + stderr);
    return [stdout, ...files.map((file) => Deno.readTextFileSync(file))];
  };
  const [first, again, other] = await Promise.all([
    reports("first", 7),
    reports("again", 7),
    reports("other", 8),
  ]);
  assert.deepEqual(again, first);
  other.forEach((text, i) => assert.notEqual(text, first[i]));
});

Deno.test("a failed expectation exits 1, and still reports", async () => {
  const { code, stdout } = await simulate(SCENARIO, "--no-repair");
  assert.equal(code, 1);
  assert.match(stdout, /repair switched off[^]*FAILED +heals within 8 periods +not healed/);
});

Deno.test("a mistake exits 2 before anything is run or overwritten", async () => {
  using folder = scratchFolder();
  await using peer = await startApiPeer();
  const file = `${folder.path}/mine.json`;
  const mine = '{"faults": {"fault": "twin"}}';
  Deno.writeTextFileSync(file, mine);
  const cases = [
    [simulate("\nfaults: {fault: meteor}"), /cannot run standard input: line 2: "fault" must be/],
    [simulate(SCENARIO, "--report=report.pdf"), /ending in \.html, \.csv or \.json/],
    [simulate(SCENARIO, `--report=${file}/report.html`), /cannot write/],
    [runCli("", ["chaos", "run", file, "--sim", `--report=${file}`]), /would overwrite the scenario/],
    [runCli(peer.api, ["chaos", "run", file]), /start it with --allow-chaos/],
  ];
  for (const [running, message] of cases) {
    const { code, stderr } = await running;
    assert.match(stderr, message);
    assert.equal(code, 2);
  }
  assert.equal(Deno.readTextFileSync(file), mine);
  assert.deepEqual((await peer.find({ prefix: "" })).records, []);
});
