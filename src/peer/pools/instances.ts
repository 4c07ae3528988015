import { type HeldRecord, identityOf, sameContent } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { Topic } from "../../base/topic.ts";
import { inOrder, publicRecord, type ServiceRecord } from "../../registry/model/query.ts";
import type { Locator } from "../distance/locator.ts";
import { choose } from "./choice.ts";
import { Instance } from "./instance.ts";
import { RetryBudget } from "./retry-budget.ts";

/** A record that the overlay has dropped is given up after so many ejections in a row, which take about a minute. */
const EJECTIONS_BORNE = 6;

export interface Surroundings {
  readonly zone: string | null;
  /** Live members, and those lately lost. */
  readonly peers: number;
  readonly unreachable: number;
}

/** A pool's instances: what its watch says, and while the overlay is out of reach, what it last said. */
export class Instances {
  readonly changed = new Topic();
  /** By identity. Open to the chaos actor. */
  entries = new Map<string, Instance>();
  records: readonly ServiceRecord[] = [];
  readonly budget = new RetryBudget();

  #areSomeKept = false;
  #locating: Promise<void> | null = null;

  constructor(
    private readonly context: PeerContext,
    private readonly surroundings: () => Surroundings,
    private readonly locator: Locator,
  ) {}

  get isStale(): boolean {
    const { peers, unreachable } = this.surroundings();
    return this.#areSomeKept || unreachable >= peers;
  }

  /** Among those that take calls, and have not been tried. */
  choose(tried?: ReadonlySet<Instance>): Instance | undefined {
    const { clock, random } = this.context;
    return choose(this.untried(tried), this.surroundings().zone, clock.now(), random);
  }

  untried(tried?: ReadonlySet<Instance>): Instance[] {
    return [...this.entries.values()].filter((instance) => instance.weight > 0 && !tried?.has(instance));
  }

  /** `watched` is all that the watch now holds. */
  follow(watched: HeldRecord[]): void {
    const [before, present] = [this.entries, new Set(watched.map(identityOf))];
    const kept = [...before].filter(([identity, instance]) =>
      !present.has(identity) && this.#isKept(instance)
    );
    this.#areSomeKept = kept.length > 0;
    this.entries = new Map(
      inOrder([...watched, ...kept.map(([, { held }]) => held)]).map((held) => {
        const instance = before.get(identityOf(held)) ??
          new Instance(this.context.clock, held, publicRecord(held));
        if (!sameContent(instance.held, held)) Object.assign(instance, { held, record: publicRecord(held) });
        instance.audit();
        return [identityOf(held), instance];
      }),
    );
    this.#place();

    const records = [...this.entries.values()].map(({ record }) => record);
    if (records.length === this.records.length && records.every((one, i) => one === this.records[i])) return;
    this.records = Object.freeze(records);
    this.changed.emit();
  }

  locate(): Promise<void> {
    return this.#locating ??= this.locator.refresh(this.records).then(() => this.#place())
      .finally(() => this.#locating = null);
  }

  /** An owner that is out of reach is taken to be where it was. */
  #place(): void {
    for (const instance of this.entries.values()) {
      const location = this.locator.of(instance.record.owner);
      const { rtt, zone, host } = instance.location;
      instance.location = location.zone === null
        ? { ...location, rtt, zone, host: location.host ?? host }
        : location;
    }
  }

  /**
   * The overlay drops the records of a lost owner. If half of the members are lost, this peer may be the one that is cut
   * off, and an HTTP endpoint needs no overlay to be called.
   */
  #isKept({ record, url, ejections }: Instance): boolean {
    const { peers, unreachable } = this.surroundings();
    return (peers <= 1 || unreachable >= peers) && url !== null && ejections < EJECTIONS_BORNE &&
      this.locator.of(record.owner).isLost;
  }
}
