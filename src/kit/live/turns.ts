import type { PeerId } from "../../../actors/address.ts";
import type { Random } from "../../base/ports.ts";
import { sample } from "../../base/random.ts";
import { requireAllowed } from "../model/schemas.ts";
import type { Envelope, Firing, Process } from "../model/types.ts";
import { Lock } from "./lock.ts";
import type { Driver, Site } from "./site.ts";
import { HOLD, RELEASE } from "./wire.ts";

/**
 * Runs processes that read their neighbours' variables. The papers' proofs need those reads to be atomic, so peers take
 * turns: one moves only while it holds its own lock and its neighbours', each of which comes with fresh variables.
 */
export class Turns implements Driver {
  readonly lock: Lock;
  /** This peer and those that it reads, in the one order in which everyone takes locks. */
  readonly #neighbourhood: readonly PeerId[];
  #tickets = 0;
  /** The hold that another peer has, or last had. */
  #lent: { readonly ticket: string; readonly time: number } | null = null;

  constructor(private readonly site: Site) {
    const { context, model, plan: { hosts }, processes } = site;
    this.lock = new Lock(context.clock, site.patienceMs);
    const read = [...processes.keys()].flatMap((id) => [id, ...model.vertices[id].neighbours]).map((id) =>
      hosts[id]
    );
    // In plain order, a chain of peers that wait for each other could go all round a ring.
    const order = [0, 1, 2].flatMap((third) => [...new Set(hosts)].filter((_, i) => i % 3 === third));
    this.#neighbourhood = order.filter((host) => model.makesOwnLinks || read.includes(host));
  }

  async runRound(): Promise<void> {
    const { site, site: { context: { clock }, plan, journal } } = this;
    const [ticket, began] = [this.#tickets++, clock.now()];
    const seen = new Map<number, Process>();
    const asked: PeerId[] = [];
    let changed: Process[] = [];
    try {
      for (const host of this.#neighbourhood) {
        asked.push(host);
        const { time, processes } = await site.call(host, HOLD, { ticket });
        journal.hear(time);
        site.guard(() => requireAllowed(site.model, { processes, inFlight: [] }));
        for (const process of processes) if (plan.hosts[process.id] === host) seen.set(process.id, process);
      }
      // Otherwise the first lease may have run out.
      if (clock.now() - began < site.patienceMs) changed = this.#move(seen);
    } finally {
      for (const host of asked) {
        const theirs = changed.filter(({ id }) => plan.hosts[id] === host);
        clock.spawn(site.call(host, RELEASE, { ticket, time: journal.now(), changed: theirs }));
      }
    }
  }

  async hold(caller: PeerId, number: number): Promise<{ time: number; processes: Process[] }> {
    const { context, journal, processes } = this.site;
    const ticket = `${caller} ${number}`;
    await this.lock.acquire(ticket);
    const time = journal.now();
    if (caller !== context.id) this.#lent = { ticket, time };
    return { time, processes: [...processes.values()] };
  }

  /** `changed` are this peer's processes, as the holder's moves left them. */
  release(caller: PeerId, number: number, time: number, changed: readonly Process[]): void {
    const { journal, processes } = this.site;
    const ticket = `${caller} ${number}`;
    journal.hear(time);
    if (this.lock.isHeldBy(ticket)) { for (const process of changed) processes.set(process.id, process); }
    this.lock.release(ticket);
  }

  inFlight(): Envelope[] {
    return [];
  }

  settledUntil(): number {
    return this.#lent && this.lock.isHeldBy(this.#lent.ticket) ? this.#lent.time : this.site.journal.now();
  }

  async corrupt(process: Process, _: Random, onDone: () => void): Promise<void> {
    const ticket = `fault ${this.#tickets++}`;
    await this.lock.acquire(ticket);
    this.site.processes.set(process.id, process);
    onDone();
    this.lock.release(ticket);
  }

  close(): void {
    this.lock.close();
  }

  /** Gives the processes that changed. */
  #move(seen: Map<number, Process>): Process[] {
    const { context, model, journal, processes } = this.site;
    const changed = new Map<number, Process>();
    const apply = (firing: Firing): Firing => {
      for (const known of [seen, changed]) known.set(firing.after.id, firing.after);
      return firing;
    };
    for (const id of sample(context.random, [...processes.keys()], processes.size)) {
      const firings = this.site.guard(() => {
        const turn = model.takeTurn(seen.get(id)!, (other) => seen.get(other)!);
        return turn &&
          [apply(turn), ...turn.sent.map((sent) => apply(model.receive(seen.get(sent.to)!, sent)))];
      });
      if (firings) journal.add({ type: "move", firings, posted: [], removed: [] });
    }
    return [...changed.values()];
  }
}
