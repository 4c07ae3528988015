import type { PeerId } from "../../../actors/address.ts";
import type { Random } from "../../base/ports.ts";
import { sample } from "../../base/random.ts";
import { requireAllowed } from "../model/schemas.ts";
import type { Firing, Process } from "../model/types.ts";
import type { Driver, Site } from "./site.ts";
import { ASK_TURN, type Consent, type Version } from "./wire.ts";

/**
 * Runs processes that read their neighbours' variables. The papers' proofs need those reads to be atomic, so peers take
 * turns, by the mutual exclusion of Ricart and Agrawala among neighbours: a peer asks them all, and each consents, with
 * its variables, unless it asked earlier. Nothing is held, so nothing has to be given back or to expire.
 */
export class Turns implements Driver {
  /** When it last had a turn. Another peer's write to its processes is either from later, or known here. */
  knownUntil = 0;
  /** While it waits for its turn. Open to chaos. */
  request: { time: number; readonly ended: PromiseWithResolvers<void> } | null = null;

  readonly #neighbours: readonly PeerId[];
  /** What its rules' messages did to other peers' processes. Those peers learn of it when they next ask. */
  readonly #written = new Map<number, Version>();
  #faults: Process[] = [];

  constructor(private readonly site: Site) {
    const { context, model, plan: { hosts }, processes } = site;
    const readsAnyone = model.makesOwnLinks || !!model.protocol.messages;
    const read = readsAnyone
      ? hosts
      : [...processes.keys()].flatMap((id) => model.vertices[id].neighbours).map((id) => hosts[id]);
    this.#neighbours = [...new Set(read)].filter((host) => host !== context.id);
  }

  async runRound(): Promise<void> {
    const { site, site: { journal, processes } } = this;
    const { time, ended } = this.request = { time: journal.now(), ended: Promise.withResolvers<void>() };
    try {
      const seen = this.#newestIn(
        await Promise.all(this.#neighbours.map((peer) => site.call(peer, ASK_TURN, { time }))),
      );
      for (const id of processes.keys()) processes.set(id, seen.get(id)!);
      // A fault takes a turn of its own, so that it too falls between moves.
      if (this.#faults.length > 0) this.#faults.splice(0).forEach((process) => site.corrupted(process));
      else this.#move(seen);
      this.knownUntil = journal.now();
    } finally {
      this.request = null;
      ended.resolve();
    }
  }

  async consent(asker: PeerId, time: number): Promise<Consent> {
    const { request, site: { context, journal } } = this;
    journal.hear(time);
    if (request && (request.time === time ? context.id < asker : request.time < time)) {
      await request.ended.promise;
    }
    return { time: journal.now(), versions: this.#versions() };
  }

  channels(): [] {
    return [];
  }

  corrupt(process: Process, _: Random): void {
    this.#faults.push(process);
  }

  #versions(): Version[] {
    const own = [...this.site.processes.values()].map((process) => ({ process, time: this.knownUntil }));
    return [...own, ...this.#written.values()];
  }

  #newestIn(consents: readonly Consent[]): Map<number, Process> {
    const { site } = this;
    for (const { time } of consents) site.journal.hear(time);
    const theirs = consents.flatMap(({ versions }) => versions);
    site.guard(() =>
      requireAllowed(site.model, { processes: theirs.map(({ process }) => process), inFlight: [] })
    );
    const byAge = [...theirs, ...this.#versions()].sort((a, b) => a.time - b.time);
    return new Map(byAge.map(({ process }) => [process.id, process]));
  }

  #move(seen: Map<number, Process>): void {
    const { context, model, journal, processes } = this.site;
    const apply = (firing: Firing): Firing => (seen.set(firing.after.id, firing.after), firing);
    for (const id of sample(context.random, [...processes.keys()], processes.size)) {
      const firings = this.site.guard(() => {
        const turn = model.takeTurn(seen.get(id)!, (other) => seen.get(other)!);
        return turn &&
          [apply(turn), ...turn.sent.map((sent) => apply(model.receive(seen.get(sent.to)!, sent)))];
      });
      if (!firings) continue;
      const time = journal.add({ type: "move", firings, takenFrom: null });
      for (const { after: process } of firings) {
        if (processes.has(process.id)) processes.set(process.id, process);
        else this.#written.set(process.id, { process, time });
      }
    }
  }
}
