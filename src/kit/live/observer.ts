import type { PeerId } from "../../../actors/address.ts";
import { Judge, type Scene } from "../model/judge.ts";
import type { Model } from "../model/model.ts";
import { requireAllowed } from "../model/schemas.ts";
import type { Envelope, Firing, Process } from "../model/types.ts";
import { isSame } from "../model/values.ts";
import type { Standing } from "../search/space.ts";
import type { Entry } from "./wire.ts";

/** Since the start or the last fault. Times are the run's, in ms. */
export interface Verdict {
  /** `unassumed` if the fault left a state that the protocol makes no promise about. */
  readonly standing: Standing | "unassumed";
  readonly began: number;
  readonly moves: number;
  /** When it last became legitimate, and after how many of those moves. Null while it is not. */
  readonly recovered: { readonly at: number; readonly moves: number } | null;
}

const FIRINGS_KEPT = 20;

/**
 * Merges the peers' journals into one order, and judges each state along it. So it sees only states that the system
 * could have been in at one instant, which a poll of the peers would not.
 */
export class Observer implements Scene {
  readonly processes: Process[] = [];
  /** Null until it has seen every peer. */
  verdict: Verdict | null = null;
  /** How far it has got. */
  time = 0;
  faults = 0;
  /** The newest last. */
  recent: readonly Firing[] = [];

  readonly #judge: Judge;
  readonly #unapplied: Map<PeerId, Entry[]>;
  readonly #seen = new Set<PeerId>();
  readonly #heardUntil = new Map<PeerId, number>();
  readonly #inFlight = new Map<PeerId, readonly Envelope[]>();
  readonly #changedAt: number[] = [];
  #history: unknown = null;

  constructor(private readonly model: Model, peers: readonly PeerId[]) {
    this.#judge = new Judge(model);
    this.#unapplied = new Map(peers.map((peer) => [peer, []]));
  }

  enabled(): number[] {
    const { model, processes } = this;
    return processes.filter((process) => model.takeTurn(process, (id) => processes[id])).map(({ id }) => id);
  }

  inFlight(): Envelope[] {
    return [...this.#inFlight.values()].flat();
  }

  hear(peer: PeerId, entries: readonly Entry[]): void {
    this.#unapplied.get(peer)!.push(...entries);
    for (const { time } of entries) {
      this.#heardUntil.set(peer, Math.max(time, this.#heardUntil.get(peer) ?? 0));
    }
  }

  /** As far as every peer has been heard. */
  advance(): void {
    const until = Math.min(...[...this.#unapplied.keys()].map((peer) => this.#heardUntil.get(peer) ?? -1));
    const due = [...this.#unapplied].flatMap(([peer, entries]) =>
      entries.splice(0, entries.findLastIndex(({ time }) => time <= until) + 1).map((entry) => ({
        peer,
        entry,
      }))
    );
    for (const { peer, entry } of due.sort((a, b) => a.entry.time - b.entry.time)) this.#apply(peer, entry);
  }

  #apply(peer: PeerId, entry: Entry): void {
    const firings = entry.type === "move" ? entry.firings : [];
    const processes = entry.type === "move"
      ? firings.map(({ after }) => after)
      : entry.type === "fault"
      ? [entry.process]
      : entry.processes;
    requireAllowed(this.model, {
      processes,
      inFlight: entry.type === "move" ? entry.posted : entry.inFlight,
    });
    const asOf = entry.type === "state" ? entry.knownUntil : entry.time;
    for (const process of processes.filter(({ id }) => !(this.#changedAt[id] > asOf))) {
      [this.processes[process.id], this.#changedAt[process.id]] = [process, asOf];
    }
    this.#inFlight.set(
      peer,
      entry.type === "move" ? afterMove(this.#inFlight.get(peer) ?? [], entry) : entry.inFlight,
    );
    this.recent = [...this.recent, ...firings].slice(-FIRINGS_KEPT);
    this.time = entry.time;
    if (entry.type === "fault") [this.verdict, this.faults] = [null, this.faults + 1];
    if (entry.type === "state") this.#seen.add(peer);
    if (this.#seen.size === this.#unapplied.size) {
      this.verdict = this.verdict ? this.#judgeNext(this.verdict, firings) : this.#judgeFirst();
    }
  }

  #judgeFirst(): Verdict {
    this.#history = this.#judge.firstHistory(this);
    const standing = this.#judge.isStart(this) ? "illegitimate" : "unassumed";
    return this.#judgeNext({ standing, began: this.time, moves: 0, recovered: null }, []);
  }

  #judgeNext(last: Verdict, firings: readonly Firing[]): Verdict {
    this.#history = this.#judge.nextHistory(this, this.#history, firings);
    const moves = last.moves + firings.length;
    const now = last.standing === "unsafe" ? "unsafe" : this.#judge.standingOf(this, this.#history);
    const standing = last.standing === "unassumed" && now !== "legitimate" ? "unassumed" : now;
    return {
      ...last,
      standing,
      moves,
      recovered: now === "legitimate" ? last.recovered ?? { at: this.time, moves } : null,
    };
  }
}

function afterMove(held: readonly Envelope[], { posted, removed }: Entry & { type: "move" }): Envelope[] {
  const left = [...held, ...posted];
  for (const gone of removed) {
    const place = left.findIndex((envelope) => isSame(envelope, gone));
    if (place >= 0) left.splice(place, 1);
  }
  return left;
}
