/** The records that a scenario registers, and the truth that answers are held to. */
import { quote } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { pick, sample, seededRandom } from "../../base/random.ts";
import { firstIndex } from "../../base/ranges.ts";
import { count } from "../../base/wording.ts";
import { problem } from "../../formats/problems.ts";
import { WORKLOAD_ID } from "../../peer/chaos/observe.ts";
import type { Answer, ServiceRecord } from "../../registry/model/query.ts";
import type { Registration } from "../../registry/model/registration.ts";
import type { Scenario } from "./scenario.ts";
import type { Stage } from "./stage.ts";

const CONSONANTS = [..."bcdfghklmnprstvz"];
const VOWELS = [..."aeiou"];
/** No client asks for such a name. */
const SUFFIX = ".chaos";

/** Those of the scenario's file, if it has one. */
export function givenNamesOf({ workload: { names: path, records = 0 }, files }: Scenario): readonly string[] {
  if (path === undefined) return [];
  if (!files || !Object.hasOwn(files, path)) {
    throw problem(`its names are in the file ${quote(path)}, which only the command line can read`);
  }
  if (records <= files[path].length) return files[path];
  throw problem(
    `it asks for ${records} records, but ${quote(path)} has ${count(files[path].length, "name")}`,
  );
}

/** How many are registered before the first fault. */
export function recordsOf(scenario: Scenario): number {
  return scenario.workload.records ?? givenNamesOf(scenario).length;
}

export class Workload {
  /** Those whose registration was acknowledged. */
  readonly names: string[] = [];
  /** Those too whose registration failed, and may yet have happened. */
  readonly offered = new Set<string>();

  readonly #random: Random;
  /** The file's names that are still to be registered. */
  readonly #given: string[];
  /** For each of `names`, the sum of its weight and the earlier ones'. */
  readonly #weightsSoFar: number[] = [];

  constructor(private readonly scenario: Scenario, private readonly owner: string, where: Stage["where"]) {
    this.#random = seededRandom(scenario.seed + 1);
    // On a live overlay, the real services may be registered under these very names.
    const suffix = where === "live" ? SUFFIX : "";
    this.#given = sample(this.#random, givenNamesOf(scenario), Infinity).map((name) => name + suffix);
  }

  /** By Zipf's law, with the names ranked as they were registered. */
  nameToLookUp(random: Random): string {
    const { names, scenario: { workload: { skew } } } = this;
    const sums = this.#weightsSoFar;
    while (sums.length < names.length) sums.push((sums.at(-1) ?? 0) + (sums.length + 1) ** -skew);
    const drawn = random() * sums.at(-1)!;
    return names[firstIndex(sums.length, (i) => sums[i] > drawn)];
  }

  /** When the file has no more names, they are made up to begin with any letter, and so spread over the ring. */
  newRecords(count: number, ttlMs: number): Registration[] {
    return Array.from({ length: count }, () => {
      const name = this.#newName();
      this.offered.add(name);
      return {
        name,
        id: WORKLOAD_ID,
        endpoint: endpointOf(name),
        attrs: { [WORKLOAD_ID]: true },
        ttl: ttlMs,
      };
    });
  }

  isIntact({ name, id, endpoint, owner }: ServiceRecord): boolean {
    return owner === this.owner && id === WORKLOAD_ID && endpoint === endpointOf(name);
  }

  /** An answer is wrong if it claims to be complete, and is not exactly the record. */
  judge(name: string, { records, complete }: Answer): { satisfied: boolean; wrong: boolean } {
    const ours = records.filter(({ owner }) => owner === this.owner);
    const satisfied = ours.length === 1 && ours[0].name === name && this.isIntact(ours[0]);
    return { satisfied, wrong: complete && !satisfied };
  }

  #newName(): string {
    const syllable = () => pick(this.#random, CONSONANTS) + pick(this.#random, VOWELS);
    const name = this.scenario.workload.prefix +
      (this.#given.pop() ?? syllable() + syllable() + syllable() + SUFFIX);
    return this.offered.has(name) ? this.#newName() : name;
  }
}

function endpointOf(name: string): string {
  return `chaos:${name}`;
}
