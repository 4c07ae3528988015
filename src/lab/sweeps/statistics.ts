/** Means with 95% confidence intervals, by Student's t. */
import { meanOf } from "../sim/experiments/spread.ts";

/** One sample gives no interval, and none gives no mean. */
export interface Estimate {
  readonly mean: number | null;
  readonly low: number | null;
  readonly high: number | null;
}

const CONFIDENCE = 0.95;

export function estimateOf(samples: readonly number[]): Estimate {
  if (samples.length === 0) return { mean: null, low: null, high: null };
  return around(meanOf(samples), errorSquaredOf(samples), samples.length - 1);
}

/** Of `after` less `before`, for independent samples: Welch's interval, with whole degrees of freedom. */
export function differenceOf(before: readonly number[], after: readonly number[]): Estimate {
  if (before.length === 0 || after.length === 0) return estimateOf([]);
  const [a, b] = [before, after].map(errorSquaredOf);
  const degrees = a + b === 0
    ? 1
    : (a + b) ** 2 / (a ** 2 / (before.length - 1) + b ** 2 / (after.length - 1));
  return around(meanOf(after) - meanOf(before), a + b, Math.floor(degrees));
}

function around(mean: number, errorSquared: number, degrees: number): Estimate {
  if (!(degrees >= 1)) return { mean, low: null, high: null };
  const margin = criticalT(degrees) * Math.sqrt(errorSquared);
  return { mean, low: mean - margin, high: mean + margin };
}

/** The square of the mean's standard error. */
function errorSquaredOf(samples: readonly number[]): number {
  const mean = meanOf(samples);
  return meanOf(samples.map((sample) => (sample - mean) ** 2)) / (samples.length - 1);
}

function criticalT(degrees: number): number {
  let [low, high] = [0, Math.PI / 2];
  while (high - low > 1e-12) {
    const angle = (low + high) / 2;
    if (massWithin(angle, degrees) < CONFIDENCE) low = angle;
    else high = angle;
  }
  return Math.sqrt(degrees) * Math.tan(low);
}

/** P(|T| < √degrees · tan(angle)), which for whole degrees is a finite series. */
function massWithin(angle: number, degrees: number): number {
  const isOdd = degrees % 2 === 1;
  let sum = 0;
  let term = isOdd ? Math.cos(angle) : 1;
  for (let power = degrees % 2; power <= degrees - 2; power += 2) {
    sum += term;
    term *= Math.cos(angle) ** 2 * (power + 1) / (power + 2);
  }
  return isOdd ? (angle + Math.sin(angle) * sum) * 2 / Math.PI : Math.sin(angle) * sum;
}
