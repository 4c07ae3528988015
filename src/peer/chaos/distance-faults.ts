/** The ways in which chaos corrupts distances and zones, and the pools that go by them. */
import type { Garbage } from "../../../actors/chaos/garbage.ts";
import { zone } from "../../../actors/zone.ts";
import type { Coordinate } from "../../overlay/geography/coordinates.ts";
import type { Place } from "../../overlay/geography/places.ts";
import { allOf, eachOf, type MemoryFault } from "./victim.ts";

const someTime = (garbage: Garbage): number => garbage.oneOf([garbage.counter(), garbage.below(400)]);

function someCoordinate(garbage: Garbage): Coordinate {
  const [x, y, z, height] = Array.from({ length: 4 }, () => someTime(garbage));
  return { vector: [x, y, z], height, error: garbage.oneOf([0, garbage.counter()]) };
}

const measurements: MemoryFault = ({ overlay: { geography } }, aim) =>
  eachOf([...geography.roundTrips.samples.values()], aim, (samples) => {
    samples.fill(someTime(aim.garbage), aim.garbage.below(samples.length));
    geography.coordinate = someCoordinate(aim.garbage);
    geography.periodsSettled = aim.garbage.counter();
  });

const places: MemoryFault = ({ overlay: { geography: { places: { entries } } } }, aim) =>
  eachOf([...entries.values()], aim, (place) => {
    const { garbage } = aim;
    const changes = garbage.oneOf<Partial<Place> | null>([
      null,
      { coordinate: someCoordinate(garbage) },
      { nominee: garbage.oneOf(["nobody", ...entries.keys()]) },
      { zone: garbage.label(), isPinned: garbage.chance(0.5) },
      { id: "nobody" },
    ]);
    const version = garbage.oneOf([
      place.version,
      place.version + 1,
      garbage.counter(),
      garbage.below(2 ** 32),
    ]);
    if (changes) entries.set(place.id, { ...place, ...changes, version });
    else entries.delete(place.id);
  });

const zoning: MemoryFault = ({ overlay: { geography: { zoning } } }, aim) =>
  eachOf([...zoning.weights.keys()], aim, (peer) => {
    const { garbage } = aim;
    zoning.weights.set(peer, someTime(garbage));
    const context = { nominee: peer, head: garbage.oneOf([peer, "nobody", null]) };
    zoning.state = zone.resolveState({ value: garbage.oneOf(["head", "member"] as const), context });
  });

const gateways: MemoryFault = ({ extras, overlay: { members } }, aim) =>
  eachOf([...extras?.locator.gateways.values() ?? []], aim, (known) => {
    known.gateway = aim.garbage.oneOf(["nobody", ...members.entries.keys()]);
    known.askedAt += aim.garbage.counter();
  });

export const zones: MemoryFault = allOf(measurements, places, zoning, gateways);

export const pools: MemoryFault = ({ pools }, aim) => {
  const { garbage } = aim;
  const instances = [...pools].flatMap((pool) => [...pool.entries].map((entry) => [pool, ...entry] as const));
  return eachOf(instances, aim, ([{ entries, budget }, identity, instance]) => {
    const field = garbage.oneOf(
      ["latencyMs", "answeredAt", "ejections", "serverErrors", "ejectedAt"] as const,
    );
    if (garbage.chance(0.2)) entries.delete(identity);
    else instance[field] = garbage.oneOf([garbage.counter(), 1e15]);
    budget.saved = garbage.counter();
  });
};
