/** Network coordinates, after Dabek, Cox, Kaashoek and Morris, "Vivaldi". Distances are round-trip times in ms. */
import * as v from "valibot";
import type { Random } from "../../base/ports.ts";

const DIMENSIONS = 3;
const FARTHEST_MS = 60_000;
/** Of a coordinate that nothing has been compared with. */
const WORST_ERROR = 1.5;
/** Below this, a difference in time is noise. */
export const NOISE_MS = 5;

const upTo = (least: number, most: number) => v.pipe(v.number(), v.minValue(least), v.maxValue(most));

export const CoordinateSchema = v.object({
  vector: v.pipe(v.array(upTo(-FARTHEST_MS, FARTHEST_MS)), v.length(DIMENSIONS)),
  /** The way from the peer to the network's core, which every packet takes. */
  height: upTo(0, FARTHEST_MS),
  /** How far off its distances are, as a share of the measured times. */
  error: upTo(0, WORST_ERROR),
});
export type Coordinate = v.InferOutput<typeof CoordinateSchema>;

export const ORIGIN: Coordinate = { vector: Array(DIMENSIONS).fill(0), height: 0, error: WORST_ERROR };

/** A measured time to a peer at that coordinate. */
export interface Spring {
  readonly to: Coordinate;
  readonly ms: number;
}

export function distance(a: Coordinate, b: Coordinate): number {
  let squares = 0;
  for (let i = 0; i < DIMENSIONS; i++) squares += (a.vector[i] - b.vector[i]) ** 2;
  return Math.sqrt(squares) + a.height + b.height;
}

/** By how many ms the springs are off at that coordinate, as a root mean square. */
export function strain(at: Coordinate, springs: readonly Spring[]): number {
  return Math.hypot(...springs.map(({ to, ms }) => ms - distance(at, to))) / Math.sqrt(springs.length);
}

/** One step in the direction that the springs push. The less sure of itself a coordinate is, the more it yields. */
export function relaxed(own: Coordinate, springs: readonly Spring[], random: Random): Coordinate {
  const vector = [...own.vector];
  let { height } = own;
  let error = 0;
  const away = [...vector];
  for (const { to, ms } of springs) {
    const apartMs = distance(own, to);
    const slackMs = ms - apartMs;
    const force = slackMs * (own.error + 0.01) / (own.error + to.error + 0.02) / springs.length;
    let squares = 0;
    // Two peers at one point part in any direction.
    for (let i = 0; i < DIMENSIONS; i++) {
      squares += (away[i] = own.vector[i] - to.vector[i] || random() - 0.5) ** 2;
    }
    for (let i = 0; i < DIMENSIONS; i++) vector[i] += force * away[i] / Math.sqrt(squares);
    height += force * (own.height + to.height + 1) / (apartMs + 1);
    error += Math.min(Math.abs(slackMs) / (ms + NOISE_MS), WORST_ERROR) / springs.length;
  }
  return { vector, height: Math.max(0, height), error: Math.min(error, WORST_ERROR) };
}
