import type { Random } from "../../base/ports.ts";
import { pick } from "../../base/random.ts";
import type { Weather } from "./network.ts";

/** Latitude and longitude, of cities that have many data centres. */
const CITIES: readonly (readonly [number, number])[] = [
  [39.0, -77.5], // Ashburn
  [41.9, -87.6], // Chicago
  [37.3, -121.9], // San Jose
  [-23.6, -46.6], // São Paulo
  [51.5, -0.1], // London
  [50.1, 8.7], // Frankfurt
  [59.3, 18.1], // Stockholm
  [-26.2, 28.0], // Johannesburg
  [19.1, 72.9], // Mumbai
  [1.4, 103.8], // Singapore
  [35.7, 139.7], // Tokyo
  [-33.9, 151.2], // Sydney
];
const EARTH_RADIUS_KM = 6_371;
/** There and back, in glass. */
const KM_PER_MS = 100;
/** Cables make detours, so the triangle inequality does not always hold. */
const DETOUR = { least: 1.3, most: 1.9 };
/** Of a round trip: most places are in a data centre, and the rest at the end of a slow line. */
const ACCESS_MS = [0.5, 0.5, 0.5, 1, 2, 5, 10, 20];

/** Puts each place in a city, with round-trip times like those of the internet. */
export class WorldMap {
  readonly #places = new Map<string, { readonly city: number; readonly accessMs: number }>();
  readonly #betweenCities: number[][];

  constructor(private readonly random: Random) {
    const detours = CITIES.map(() =>
      CITIES.map(() => DETOUR.least + random() * (DETOUR.most - DETOUR.least))
    );
    this.#betweenCities = CITIES.map((a, i) =>
      CITIES.map((b, j) => kmBetween(a, b) / KM_PER_MS * detours[Math.min(i, j)][Math.max(i, j)])
    );
  }

  rtt(from: string, to: string): number {
    const [a, b] = [this.#placeOf(from), this.#placeOf(to)];
    return this.#betweenCities[a.city][b.city] + a.accessMs + b.accessMs;
  }

  /** With a `jitter` of 0.2, each frame takes up to a fifth more or less. */
  weather(jitter: number): Weather {
    return (from, to) => ({ extraDelayMs: this.rtt(from, to) / 2 * (1 + jitter * (2 * this.random() - 1)) });
  }

  #placeOf(place: string): { readonly city: number; readonly accessMs: number } {
    const { random } = this;
    if (!this.#places.has(place)) {
      this.#places.set(place, { city: pick(random, [...CITIES.keys()]), accessMs: pick(random, ACCESS_MS) });
    }
    return this.#places.get(place)!;
  }
}

function kmBetween(...cities: (readonly [number, number])[]): number {
  const [[latA, lonA], [latB, lonB]] = cities.map((city) => city.map((degrees) => degrees * Math.PI / 180));
  const cosine = Math.sin(latA) * Math.sin(latB) + Math.cos(latA) * Math.cos(latB) * Math.cos(lonA - lonB);
  return EARTH_RADIUS_KM * Math.acos(Math.min(1, cosine));
}
