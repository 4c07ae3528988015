/** Which instance gets a call: the nearest zone that has healthy ones, and there the better of two random draws. */
import type { Random } from "../../base/ports.ts";
import type { Instance } from "./instance.ts";

/** The second draw wins only if it is this much better, so that equal instances get calls by their weights. */
const CLEARLY_BETTER = 2;

export function choose(
  instances: readonly Instance[],
  ownZone: string | null,
  now: number,
  random: Random,
): Instance | undefined {
  const healthy = instances.filter((instance) => instance.isHealthy(now));
  // When all look ill, the trouble is as likely here.
  const candidates = healthy.length > 0 ? inNearestZone(healthy, ownZone) : leastEjected(instances);
  const first = draw(candidates, random);
  const second = draw(candidates.filter((instance) => instance !== first), random);
  return second && CLEARLY_BETTER * second.cost(now) <= first!.cost(now) ? second : first;
}

/** An instance whose zone is not known, as on a released peer, may be in any. */
function inNearestZone(instances: readonly Instance[], ownZone: string | null): Instance[] {
  const distanceOf = ({ location: { zone, rtt } }: Instance): number =>
    zone === null ? Infinity : zone === ownZone ? -1 : rtt ?? Number.MAX_VALUE;
  const { zone } = instances.reduce((a, b) => distanceOf(b) < distanceOf(a) ? b : a).location;
  return instances.filter(({ location }) => location.zone === zone || location.zone === null);
}

function leastEjected(instances: readonly Instance[]): Instance[] {
  const least = instances.reduce((least, { ejections }) => Math.min(least, ejections), Infinity);
  return instances.filter(({ ejections }) => !(ejections > least));
}

function draw(instances: readonly Instance[], random: Random): Instance | undefined {
  let left = random() * instances.reduce((sum, { weight }) => sum + weight, 0);
  return instances.find(({ weight }) => (left -= weight) < 0);
}
