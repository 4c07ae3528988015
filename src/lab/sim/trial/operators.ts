import { drain, undrain } from "../../../api/nodes/drain.ts";
import { CoppiceError, type ErrorCode, timedOut } from "../../../base/errors.ts";
import { pick } from "../../../base/random.ts";
import { EVERY_OWNER, giveOrder } from "../../../peer/orders/give.ts";
import type { AnySite, Simulation, Site } from "../simulation.ts";
import { type Facet, type History, LASTING_PERIODS, type Life, type Value } from "./history.ts";
import type { Recorder } from "./recorder.ts";
import { SERVICES_PREFIX } from "./services.ts";

const REASON = "ordered";
const [IN_SERVICE, IN_MAINTENANCE] = [1, 2];
const ORDERED: Facet = {
  name: "order",
  read: ({ maintenance }) => maintenance === REASON ? IN_MAINTENANCE : IN_SERVICE,
};
const DRAINED: Facet = { name: "drain", read: ({ maintenance }) => Number(maintenance !== undefined) };
/** After these, as after a timeout, the change may or may not have been made. */
const IN_DOUBT: readonly ErrorCode[] = ["unreachable", "no_host", "storage_failed"];

/** Operators who drain members, and who put records in maintenance and withdraw them through other peers than their owners. */
export class Operators {
  readonly #sites: readonly Site[];
  readonly #lingerMs: number;
  readonly #targets: Life[] = [];

  constructor(
    private readonly simulation: Simulation,
    private readonly history: History,
    private readonly recorder: Recorder,
  ) {
    this.#sites = [...simulation.sites];
    this.#lingerMs = LASTING_PERIODS * simulation.periodMs;
  }

  /** Gives each member a record that shows whether it is drained. */
  async register(): Promise<void> {
    const { time } = this.simulation;
    const lingerMs = this.#lingerMs;
    for (const site of this.#sites) {
      const { name, writes } = this.#drainOf(site);
      await time.finish(site.peer!.register({ name, linger: lingerMs }));
      writes.push({ value: 0, lingerMs, startedAt: 0, ackedAt: time.now });
    }
  }

  /** `owner` may be a guest. */
  step(owner: AnySite | undefined): void {
    const { random } = this.simulation;
    const member = pick(random, this.#sites.filter(({ peer, machine }) => peer && !machine.isPaused));
    if (!member || !owner) return;
    const roll = random();
    if (roll < 0.3) this.#addTarget(owner);
    else if (roll < 0.85) this.#order(member);
    else {
      const isOut = random() < 0.5;
      this.#write(
        member,
        this.#drainOf(member),
        Number(isOut),
        () => (isOut ? drain : undrain)(member.peer!),
      );
    }
  }

  #addTarget(owner: AnySite): void {
    const name = `${SERVICES_PREFIX}target/${this.recorder.newValue()}`;
    const life = this.history.lifeOf(owner.id, name, ORDERED);
    this.#targets.push(life);
    this.#write(owner, life, IN_SERVICE, () => owner.peer!.register({ name, linger: this.#lingerMs }));
  }

  /** An order that is in doubt may yet be obeyed, so its record gets no other. */
  #order(member: Site): void {
    const { random } = this.simulation;
    const isOpen = ({ writes }: Life): boolean =>
      Boolean(writes.at(-1)!.value) && writes.at(-1)!.ackedAt < Infinity;
    const life = pick(random, this.#targets.filter(isOpen));
    if (!life) return;
    const value = life.writes.length === 1 && random() < 0.5 ? IN_MAINTENANCE : null;
    const order = {
      action: value ? "start-maintenance" : "withdraw",
      name: life.name,
      reason: REASON,
    } as const;
    const wanted = pick(random, [life.owner, EVERY_OWNER]);
    this.#write(member, life, value, async () => {
      // As across a split.
      if (await giveOrder(member.peer!.core, wanted, order) === 0) throw timedOut("the record was not found");
    });
  }

  #write(site: AnySite, life: Life, value: Value, call: () => Promise<unknown>): void {
    const inDoubt = (error: unknown): never => {
      throw error instanceof CoppiceError && IN_DOUBT.includes(error.code) ? timedOut(error.message) : error;
    };
    this.recorder.write(site, life, value, this.#lingerMs, () => call().catch(inDoubt));
  }

  #drainOf({ id }: Site): Life {
    return this.history.lifeOf(id, `${SERVICES_PREFIX}drained/${id}`, DRAINED);
  }
}
