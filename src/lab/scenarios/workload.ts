/** The records that a scenario registers, and the truth that answers are held to. */
import type { Random } from "../../base/ports.ts";
import { pick } from "../../base/random.ts";
import { WORKLOAD_ID } from "../../peer/chaos/observe.ts";
import type { Answer, ServiceRecord } from "../../registry/model/query.ts";
import type { Registration } from "../../registry/model/registration.ts";

const CONSONANTS = [..."bcdfghklmnprstvz"];
const VOWELS = [..."aeiou"];

export class Workload {
  /** Those whose registration was acknowledged. */
  readonly names: string[] = [];
  /** Those too whose registration failed, and may yet have happened. */
  readonly offered = new Set<string>();

  constructor(
    private readonly random: Random,
    private readonly prefix: string,
    private readonly owner: string,
  ) {}

  /** Their names begin with any letter, so that they spread over the ring. */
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
    const syllable = () => pick(this.random, CONSONANTS) + pick(this.random, VOWELS);
    const name = `${this.prefix}${syllable()}${syllable()}${syllable()}.chaos`;
    return this.offered.has(name) ? this.#newName() : name;
  }
}

function endpointOf(name: string): string {
  return `chaos:${name}`;
}
