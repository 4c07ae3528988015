import assert from "node:assert/strict";
import { planOf } from "../../../src/lab/scenarios/plan.ts";
import { readScenario } from "../../../src/lab/scenarios/read-scenario.ts";
import { EXAMPLES, readExample } from "./support.ts";

const read = (text) => readScenario(text, "test");

Deno.test("every example can be read, and laid out at a short period and a long one", () => {
  for (const { name } of Deno.readDirSync(EXAMPLES)) {
    for (const periodMs of [100, 5000]) assert.ok(planOf(readExample(name), periodMs).strikes.length > 0);
  }
});

Deno.test("YAML and JSON say the same, and text keeps its spelling", () => {
  const json =
    '{"name":"404","faults":[{"fault":"twin","share":0.07,"prefix":"007","peers":["1"],"at":"2s"}]}';
  assert.deepEqual(
    read("{name: 404, faults: {fault: Twin, share: 7%, prefix: 007, peers: 1, at: 2 s}}"),
    read(json),
  );
  assert.equal(read(JSON.stringify(JSON.parse(json), null, "\t")).faults[0].share, 0.07);
});

Deno.test("times in periods follow the overlay, and each repetition has its own seed", () => {
  const scenario = read(
    "faults: {fault: loss, at: 1s, for: 2p, every: 3 periods, times: 2, seed: 5}\nwatch: 1p",
  );
  const { strikes, lengthMs } = planOf(scenario, 200);
  assert.deepEqual(strikes.map(({ atMs, fault }) => [atMs, fault.for, fault.seed]), [[1000, 400, 5], [
    1600,
    400,
    6,
  ]]);
  assert.equal(lengthMs, 2200);
});

Deno.test("a mistake is reported with its line", () => {
  const start = "name: mine\nfaults:\n  - fault: twin\n";
  for (
    const [text, message] of [
      [`${start}  - fault: meteor`, /^line 4: "fault" must be one of .*chaos list.*, not "meteor"/],
      [`${start}  - fualt: twin`, /^line 4: "fualt" is not a setting here; there are fault, at/],
      [`${start}  - share: 1`, /^line 4: "fault" is missing/],
      [`${start}  - scramble`, /^line 4: each of "faults" must be a mapping/],
      [`${start}    share: 30`, /^line 4: "share" must be a share such as 0.3 or 30%, not "30"/],
      [`${start}    share:`, /^line 4: "share" .* not empty/],
      [`${start}    at: 5`, /^line 4: "at" must be a time such as "3 periods" or "10s"/],
      [`${start}    kinds:\n      - edge\n      - phone`, /^line 6: each of "kinds" must be deno/],
      [`${start}    for: 5s`, /^line 3: the fault twin takes no "for"/],
      [`${start}    every: 5s`, /^line 3: a repeated fault needs both/],
      [`${start}    fault: cycle`, /^line 4: invalid YAML or JSON: Map keys must be unique/],
      [`${start}    prefix: *a`, /^line 4: there is no anchor "a"/],
      [`${start}\tshare: 1`, /^line 4: .*[Tt]ab/],
      [`${start}expect:\n  heals: 5p`, /^line 5: "heals" is not a setting here; there are heals-within/],
      [`${start}workload:\n  records: 1e9`, /^line 5: "records" must be a whole number from 1 to 5000/],
      [`${start}---\n${start}`, /^line 4: a second scenario/],
      [`${start}  - {fault: pause, for: 11m}`, /^line 4: "for" must be from 1ms to 10m/],
      [`${start}    at: 30d`, /periods; the limit is 10000/],
      ['{\n"faults": [\n{"fault": "twin",\n"times": 0}]}', /^line 4: "times" must be a whole number/],
      [`name:\u00a0mine\nfaults: []`, /^line 1: .*no-break space/],
      ['// mine\n{"faults": []}', /^line 1: .*a comment starts with #/],
      ["name: mine", /^line 1: "faults" is missing/],
      ["faults: []", /^line 1: "faults" must not be empty/],
      ["- fault: twin", /^line 1: a scenario must be a mapping/],
      ["# nothing\n", /it is empty/],
    ]
  ) assert.throws(() => planOf(read(text), 1000), { name: "CoppiceError", message });
});
