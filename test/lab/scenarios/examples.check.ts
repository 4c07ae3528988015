/** Every example, in the simulator with repair and without: about a minute. */
import assert from "node:assert/strict";
import { simulateScenario } from "../../../src/lab/scenarios/simulate.ts";
import { EXAMPLES, readExample } from "./support.ts";

for (const { name } of Deno.readDirSync(EXAMPLES)) {
  Deno.test(`${name} meets its expectations, and does not heal with repair switched off`, async () => {
    const { checks, passed } = await simulateScenario(readExample(name));
    assert.ok(passed, JSON.stringify(checks));
    const control = await simulateScenario(readExample(name), { repair: false });
    assert.equal(control.checks.find(({ expected }) => expected.startsWith("heals")).passed, false);
  });
}
