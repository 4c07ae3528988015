import assert from "node:assert/strict";
import { differenceOf, estimateOf } from "../../../src/lab/sweeps/statistics.ts";

const near = (found, wanted) => assert.ok(Math.abs(found - wanted) < 1e-3, `${found} is not ${wanted}`);

Deno.test("an interval is as wide as the tables of Student's t say", () => {
  for (
    const [degrees, t] of [[1, 12.706], [2, 4.303], [3, 3.182], [4, 2.776], [9, 2.262], [30, 2.042], [
      1000,
      1.962,
    ]]
  ) {
    // The standard error of this mean is 1.
    const { mean, low, high } = estimateOf([degrees + 1, ...Array(degrees).fill(0)]);
    near(mean, 1);
    near(high, 1 + t);
    near(low, 1 - t);
  }
});

Deno.test("one sample gives no interval, and equal ones give a point", () => {
  assert.deepEqual(estimateOf([3]), { mean: 3, low: null, high: null });
  assert.deepEqual(estimateOf([3, 3]), { mean: 3, low: 3, high: 3 });
  assert.deepEqual(differenceOf([1], [2, 4]), { mean: 2, low: null, high: null });
});

Deno.test("independent samples get Welch's interval", () => {
  // The squared errors are 1/3 and 5/3, which make 4.08 degrees of freedom.
  const { mean, high } = differenceOf([1, 2, 3], [2, 4, 6, 8]);
  near(mean, 3);
  near(high, 3 + 2.7764 * Math.SQRT2);
});
