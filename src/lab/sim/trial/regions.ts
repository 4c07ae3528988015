import { hashText } from "../../../base/digest.ts";
import type { Weather } from "../network.ts";
import type { Simulation } from "../simulation.ts";

const REGIONS = 3;
/** One way. */
export const DELAY_MS = { within: 2, between: 40 };

const regionOf = (place: string): number => hashText(place) % REGIONS;

/** Puts each place in one of a few regions that are far apart. */
export const acrossRegions: Weather = (from, to) =>
  regionOf(from) === regionOf(to) ? undefined : { extraDelayMs: DELAY_MS.between };

/** The first sign that some member does not take the regions for the zones, or null. */
export function wrongZones({ peers }: Simulation): string | null {
  for (const { id, core: { overlay: { geography } } } of peers) {
    for (const other of peers) {
      const { zone, rtt } = geography.of(other.id);
      const isNear = regionOf(id) === regionOf(other.id);
      const isRight = zone === other.status.get().zone && isNear === (zone === geography.zone) &&
        rtt !== null && isNear === rtt < DELAY_MS.between;
      if (!isRight) {
        return `${id}, in the zone ${geography.zone}, puts ${other.id} in ${zone}, ${rtt} ms away`;
      }
    }
  }
  return null;
}
