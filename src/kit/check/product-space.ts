import type { Fate } from "../model/channels.ts";
import { product } from "../model/domains.ts";
import type { Configuration, Move } from "../model/execution.ts";
import { Judge, type Scene } from "../model/judge.ts";
import type { Model } from "../model/model.ts";
import { faultsOf } from "../model/starts.ts";
import type { Scheduler } from "../model/types.ts";
import type { Standing, StateSpace } from "../search/space.ts";
import { type Effect, LocalSteps } from "./local-steps.ts";
import { Numbering } from "./numbering.ts";

type Visit = (move: number, next: Uint32Array) => void;

/** A set of processes is a sum of powers of two, which must be exact. */
export const MOST_PROCESSES_CHECKED = 53;

/**
 * A model's states as vectors: a number for each process, then for each channel's contents, then for the history.
 * Each process's turn is a weakly fair action, and each message's delivery a strongly fair one.
 */
export class ProductSpace implements StateSpace {
  readonly width: number;

  readonly #size: number;
  readonly #steps: LocalSteps;
  readonly #judge: Judge;
  readonly #histories = new Numbering<unknown>();
  /** Where each channel is in a vector, by the model's number for it. */
  readonly #places: ReadonlyMap<number, number>;
  readonly #next: Uint32Array;
  readonly #moves: { readonly move: Move; readonly actions: readonly number[] }[] = [];
  /** Keyed by a set of processes, or below zero by an envelope and its fate. */
  readonly #moveNumbers = new Map<number, number>();

  constructor(private readonly model: Model, private readonly scheduler: Scheduler) {
    this.#size = model.vertices.length;
    this.#steps = new LocalSteps(model);
    this.#judge = new Judge(model);
    this.#places = new Map(model.routes.map((route, i) => [model.numberOf(route), this.#size + i]));
    this.width = this.#size + model.routes.length + (model.protocol.history ? 1 : 0);
    this.#next = new Uint32Array(this.width);
  }

  /** Of the values that it has numbered. */
  get bytes(): number {
    const { processes, envelopes, contents } = this.#steps;
    return [...processes, envelopes, contents, this.#histories].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Before the protocol's assumptions rule any out. */
  countStarts(): number {
    const { model } = this;
    const sizes = model.vertices.map(({ id }) => model.processesAt(id).size);
    const faults = faultsOf(model);
    if (!faults) {
      const garbage = model.routes.map((route) =>
        model.channels!.countGarbage(model.envelopesOn(route).size)
      );
      return [...sizes, ...garbage].reduce((all, ways) => all * ways, 1);
    }
    const byFaults = Array.from({ length: faults.most + 1 }, (_, struck) => struck === 0 ? 1 : 0) as number[];
    for (const size of sizes) {
      for (let struck = faults.most; struck > 0; struck--) {
        byFaults[struck] += byFaults[struck - 1] && byFaults[struck - 1] * (size - 1);
      }
    }
    return byFaults.reduce((all, ways) => all + ways);
  }

  *starts(): Generator<Uint32Array> {
    const start = new Uint32Array(this.width);
    for (const choices of this.#choicesOfStart()) {
      for (const parts of product(choices)) {
        start.set(parts);
        if (this.model.protocol.assumes && !this.#judge.isStart(this.#sceneOf(start))) continue;
        if (this.model.protocol.history) {
          start[this.width - 1] = this.#histories.of(this.#judge.firstHistory(this.#sceneOf(start)));
        }
        yield start;
      }
    }
  }

  judge(state: Uint32Array): Standing {
    return this.#judge.standingOf(this.#sceneOf(state), this.#historyIn(state));
  }

  forEachMove(state: Uint32Array, visit: Visit): void {
    for (const effects of this.#schedules(this.#turnsIn(state))) {
      this.#next.set(state);
      visit(this.#numberOfTurns(effects), this.#after(effects));
    }
    for (const place of this.#places.values()) {
      for (const { envelope, rest } of this.#steps.heads(state[place])) {
        this.model.channels!.fates.forEach((fate, i) => {
          this.#next.set(state);
          if (fate !== "duplicate") this.#next[place] = rest;
          const effects = fate === "lose" ? [] : [this.#steps.receive(envelope, state)];
          visit(this.#numberOfFate(-1 - 3 * envelope - i, fate, envelope), this.#after(effects));
        });
      }
    }
  }

  actionsOf(move: number): readonly number[] {
    return this.#moves[move].actions;
  }

  isStrong(action: number): boolean {
    return action >= this.#size;
  }

  moveOf(move: number): Move {
    return this.#moves[move].move;
  }

  configurationOf(state: Uint32Array): Configuration {
    const scene = this.#sceneOf(state);
    return { processes: scene.processes, inFlight: scene.inFlight() };
  }

  /** The starts are the products of each of these lists of choices. */
  *#choicesOfStart(): Generator<readonly (readonly number[])[]> {
    const { model } = this;
    const { processes, contents } = this.#steps;
    const faults = faultsOf(model);
    const everything = processes.map((numbering, id) =>
      Array.from(model.processesAt(id).values(), (it) => numbering.of(it))
    );
    const garbage = model.routes.map((route) =>
      (faults ? [[]] : model.channels!.allGarbage(model.envelopesOn(route))).map((it) => contents.of(it))
    );
    if (!faults) return yield [...everything, ...garbage];
    const sound = faults.from.map((process, id) => [processes[id].of(process)]);
    for (const struck of combinations(this.#size, Math.min(faults.most, this.#size))) {
      yield [...sound.map((choice, id) => struck.includes(id) ? everything[id] : choice), ...garbage];
    }
  }

  #turnsIn(state: Uint32Array): Effect[] {
    const turns = [];
    for (let id = 0; id < this.#size; id++) {
      const effect = this.#steps.turn(id, state);
      if (effect) turns.push(effect);
    }
    return turns;
  }

  #schedules(turns: Effect[]): Effect[][] {
    if (this.scheduler === "central") return turns.map((turn) => [turn]);
    if (this.scheduler === "synchronous") return turns.length > 0 ? [turns] : [];
    return turns.reduce<Effect[][]>((sets, turn) => sets.concat(sets.map((set) => [...set, turn])), [[]])
      .slice(1);
  }

  /** Applies them to the vector `#next`. */
  #after(effects: readonly Effect[]): Uint32Array {
    const [{ model }, steps, next] = [this, this.#steps, this.#next];
    const all = [...effects];
    for (const { id, after } of effects) next[id] = after;
    for (const { sent } of effects) {
      for (const envelope of sent) {
        if (model.channels) {
          const place = this.#places.get(model.numberOf(steps.envelopes.values[envelope]))!;
          next[place] = steps.post(next[place], envelope);
        } else {
          const receipt = steps.receive(envelope, next);
          next[receipt.id] = receipt.after;
          all.push(receipt);
        }
      }
    }
    if (model.protocol.history) {
      const history = this.#judge.nextHistory(
        this.#sceneOf(next),
        this.#historyIn(next),
        all.map(({ firing }) => firing),
      );
      if (history !== this.#historyIn(next)) next[this.width - 1] = this.#histories.of(history);
    }
    return next;
  }

  #numberOfTurns(effects: readonly Effect[]): number {
    const key = effects.reduce((set, { id }) => set + 2 ** id, 0);
    const known = this.#moveNumbers.get(key);
    if (known !== undefined) return known;
    const turns = effects.map(({ id }) => id);
    return this.#addMove(key, { turns }, turns);
  }

  #numberOfFate(key: number, fate: Fate, envelope: number): number {
    return this.#moveNumbers.get(key) ?? this.#addMove(
      key,
      { fate, envelope: this.#steps.envelopes.values[envelope] },
      fate === "deliver" ? [this.#size + envelope] : [],
    );
  }

  #addMove(key: number, move: Move, actions: readonly number[]): number {
    this.#moveNumbers.set(key, this.#moves.length);
    return this.#moves.push({ move, actions }) - 1;
  }

  #historyIn(state: Uint32Array): unknown {
    return this.model.protocol.history ? this.#histories.values[state[this.width - 1]] : null;
  }

  #sceneOf(state: Uint32Array): Scene {
    const steps = this.#steps;
    return {
      processes: steps.processes.map(({ values }, id) => values[state[id]]),
      enabled: () => this.#turnsIn(state).map(({ id }) => id),
      inFlight: () => [...this.#places.values()].flatMap((place) => steps.contents.values[state[place]]),
    };
  }
}

/** Every set of `size` of the integers below `end`. */
function* combinations(end: number, size: number): Generator<number[]> {
  if (size === 0) return yield [];
  for (let last = size - 1; last < end; last++) {
    for (const others of combinations(last, size - 1)) yield [...others, last];
  }
}
