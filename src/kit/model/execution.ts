import type { Standing } from "../search/space.ts";
import type { Contents, Fate } from "./channels.ts";
import { Judge, type Scene } from "./judge.ts";
import type { Model } from "./model.ts";
import type { Envelope, Firing, Process, System } from "./types.ts";
import { frozen, isSame } from "./values.ts";

export interface Configuration {
  readonly processes: readonly Process[];
  readonly inFlight: readonly Envelope[];
}

/** These processes take their turns at once, or something happens to a message. */
export type Move = { readonly turns: readonly number[] } | {
  readonly fate: Fate;
  readonly envelope: Envelope;
};

/** One run of a system, a move at a time. */
export class Execution implements Scene {
  readonly processes: Process[];
  history: unknown;

  readonly #judge: Judge;
  readonly #channels = new Map<number, Contents>();
  /** What each process would do on its turn, until it changes or one that it read does. */
  readonly #turns: (Firing | null | undefined)[];
  readonly #readers: Set<number>[];

  constructor(readonly model: Model, { processes, inFlight }: Configuration) {
    this.processes = processes.map(frozen);
    this.#turns = processes.map(() => undefined);
    this.#readers = processes.map(() => new Set());
    for (const envelope of inFlight) this.#post(frozen(envelope));
    this.#judge = new Judge(model);
    this.history = this.#judge.firstHistory(this);
  }

  get system(): System {
    return this.#judge.systemOf(this, this.history);
  }

  get standing(): Standing {
    return this.#judge.standingOf(this, this.history);
  }

  get isSafe(): boolean {
    return this.#judge.isSafe(this, this.history);
  }

  get isSilent(): boolean {
    return !this.processes.some(({ id }) => this.isEnabled(id)) && this.inFlight().length === 0;
  }

  isEnabled(id: number): boolean {
    return this.#turnOf(id) !== null;
  }

  enabled(): number[] {
    const ids = [];
    for (let id = 0; id < this.processes.length; id++) if (this.isEnabled(id)) ids.push(id);
    return ids;
  }

  inFlight(): Envelope[] {
    return [...this.#channels.values()].flat();
  }

  /** The messages that could come out of this one's channel now. */
  headsBeside(envelope: Envelope): Contents {
    return this.model.channels!.heads(this.#channels.get(this.model.numberOf(envelope)) ?? []);
  }

  allows(move: Move): boolean {
    if ("turns" in move) return move.turns.every((id) => id in this.processes && this.isEnabled(id));
    return !!this.model.channels?.fates.includes(move.fate) && !!this.#headLike(move.envelope);
  }

  /** It must be one that it `allows`. */
  make(move: Move): Firing[] {
    const firings = "turns" in move
      ? move.turns.map((id) => this.#turnOf(id)!)
      : this.#befall(move.fate, move.envelope);
    for (const firing of firings) this.#set(firing.after);
    for (const envelope of firings.flatMap(({ sent }) => sent)) {
      if (this.model.channels) this.#post(envelope);
      else {
        firings.push(this.model.receive(this.processes[envelope.to], envelope));
        this.#set(firings.at(-1)!.after);
      }
    }
    this.history = this.#judge.nextHistory(this, this.history, firings);
    return firings;
  }

  #headLike(envelope: Envelope): Envelope | undefined {
    const heads = this.headsBeside(envelope);
    return heads.includes(envelope) ? envelope : heads.find((head) => isSame(head, envelope));
  }

  #befall(fate: Fate, envelope: Envelope): Firing[] {
    const [{ channels }, head] = [this.model, this.#headLike(envelope)!];
    const number = this.model.numberOf(head);
    if (fate !== "duplicate") {
      this.#channels.set(number, channels!.without(this.#channels.get(number)!, head));
    }
    return fate === "lose" ? [] : [this.model.receive(this.processes[head.to], head)];
  }

  #post(envelope: Envelope): void {
    const number = this.model.numberOf(envelope);
    this.#channels.set(number, this.model.channels!.with(this.#channels.get(number) ?? [], envelope));
  }

  #set(process: Process): void {
    const { id } = process;
    if (this.processes[id] === process) return;
    this.processes[id] = process;
    for (const reader of this.#readers[id].add(id)) this.#turns[reader] = undefined;
    this.#readers[id].clear();
  }

  #turnOf(id: number): Firing | null {
    if (this.#turns[id] !== undefined) return this.#turns[id];
    return this.#turns[id] = this.model.takeTurn(this.processes[id], (read) => {
      this.#readers[read].add(id);
      return this.processes[read];
    });
  }
}
