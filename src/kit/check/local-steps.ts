import type { Contents } from "../model/channels.ts";
import { Mistake, NOT_DETERMINISTIC } from "../model/mistakes.ts";
import type { Model } from "../model/model.ts";
import type { Envelope, Firing, Process } from "../model/types.ts";
import { isSame } from "../model/values.ts";
import { Numbering } from "./numbering.ts";

/** A firing, in numbers. */
export interface Effect {
  readonly firing: Firing;
  readonly id: number;
  readonly after: number;
  readonly sent: readonly number[];
}

export interface Head {
  readonly envelope: number;
  /** The channel's contents without it. */
  readonly rest: number;
}

/** A level for each process that is read, by its number. The effect is at 0 in the last. */
type Tree = (Tree | Effect | null | undefined)[];

/** A process that reads all others has as many situations as the system has states. */
const MOST_REMEMBERED = 300_000;
/** The first steps are taken again and again, to catch a machine that is not deterministic. */
const STEPS_REPEATED = 100;
const REPEATS = 8;

/**
 * The real machine's steps, each taken once and then remembered. Processes are numbered by id, and envelopes and
 * channels' contents across the system.
 */
export class LocalSteps {
  readonly processes: readonly Numbering<Process>[];
  readonly envelopes = new Numbering<Envelope>();
  readonly contents = new Numbering<Contents>();

  #turns: { reads: readonly number[]; tree: Tree }[][] = [];
  #receipts: Effect[][] = [];
  #remembered = 0;
  readonly #heads: (readonly Head[])[] = [];
  readonly #posts: number[][] = [];

  constructor(private readonly model: Model) {
    this.processes = model.vertices.map(() => new Numbering());
  }

  /** `state` begins with each process's number. */
  turn(id: number, state: Uint32Array): Effect | null {
    const known = (this.#turns[id] ??= [])[state[id]] ??= {
      reads: this.model.readBy(this.processIn(state, id)),
      tree: [],
    };
    let tree = known.tree;
    for (const read of known.reads) tree = (tree[state[read]] ??= []) as Tree;
    if (tree[0] !== undefined) return tree[0] as Effect | null;
    return tree[0] = this.#remember(() =>
      this.model.takeTurn(this.processIn(state, id), (read) => this.processIn(state, read))
    );
  }

  receive(envelope: number, state: Uint32Array): Effect {
    const received = this.envelopes.values[envelope];
    return (this.#receipts[envelope] ??= [])[state[received.to]] ??= this.#remember(() =>
      this.model.receive(this.processIn(state, received.to), received)
    )!;
  }

  /** The contents once the envelope is sent. */
  post(contents: number, envelope: number): number {
    return (this.#posts[envelope] ??= [])[contents] ??= this.contents.of(
      this.model.channels!.with(this.contents.values[contents], this.envelopes.values[envelope]),
    );
  }

  heads(contents: number): readonly Head[] {
    const [channels, held] = [this.model.channels!, this.contents.values[contents]];
    return this.#heads[contents] ??= channels.heads(held).map((head) => ({
      envelope: this.envelopes.of(head),
      rest: this.contents.of(channels.without(held, head)),
    }));
  }

  processIn(state: Uint32Array, id: number): Process {
    return this.processes[id].values[state[id]];
  }

  #remember(fire: () => Firing | null): Effect | null {
    const firing = fire();
    const repeats = this.#remembered < STEPS_REPEATED ? Array.from({ length: REPEATS }, fire) : [];
    if (!repeats.every((again) => isSame(firing, again))) {
      throw new Mistake(this.model.protocol, NOT_DETERMINISTIC);
    }
    if (++this.#remembered > MOST_REMEMBERED) [this.#turns, this.#receipts, this.#remembered] = [[], [], 0];
    if (!firing) return null;
    const { after, sent } = firing;
    return {
      firing,
      id: after.id,
      after: this.processes[after.id].of(after),
      sent: sent.map((it) => this.envelopes.of(it)),
    };
  }
}
