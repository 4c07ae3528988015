import assert from "node:assert/strict";
import { besiegeInLockstep, FAILURES } from "../../../src/lab/sim/experiments/lockstep-siege.ts";

const run = (siege) =>
  besiegeInLockstep({ nodes: 40, periods: 4, share: 0.2, seed: 1, repair: false, ...siege });

Deno.test("every request is satisfied until nodes fail, and each failure costs some", () => {
  assert.deepEqual(run({ failure: "is restarted", share: 0, repair: true }).at(-1), { before: 1, after: 1 });
  for (const failure of Object.keys(FAILURES)) assert.ok(run({ failure }).at(-1).after < 1, failure);
});

Deno.test("the published rules win forgotten children back within the period", () => {
  const periods = run({ failure: "forgets its children", repair: true });
  assert.ok(periods.some(({ before }) => before < 1));
  assert.deepEqual(periods.map(({ after }) => after), [1, 1, 1, 1]);
});
