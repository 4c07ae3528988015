/** What the search takes and gives. It knows nothing of processes: states are vectors of integers, and moves integers. */

export type Standing = "legitimate" | "illegitimate" | "unsafe";

/** What a fair schedule may not put off for ever. */
export interface Fairness {
  /** The actions that a move takes. One that takes none, such as a loss, need never happen. */
  actionsOf(move: number): readonly number[];
  /** A strong action must be taken if it is possible again and again; a weak one, if it stays possible. */
  isStrong(action: number): boolean;
}

/** Its vectors are only valid until the next is given. */
export interface StateSpace extends Fairness {
  /** The length of a state's vector. */
  readonly width: number;
  starts(): Iterable<Uint32Array>;
  judge(state: Uint32Array): Standing;
  forEachMove(state: Uint32Array, visit: (move: number, next: Uint32Array) => void): void;
}

/**
 * - `closure`: its last step leaves the legitimate states.
 * - `dead end`: nothing can move at its end, which is not legitimate.
 * - `cycle`: its steps from `loopsFrom` on repeat for ever, fairly, through no legitimate state.
 * - `safety`: it ends in a state that must never occur.
 */
export type Violation = "closure" | "dead end" | "cycle" | "safety";

export interface Trace {
  readonly violation: Violation;
  readonly start: Uint32Array;
  readonly steps: readonly { readonly move: number; readonly state: Uint32Array }[];
  readonly loopsFrom: number | null;
  /** False if there were too many cycles to be sure that none is shorter. */
  readonly isShortest: boolean;
}

export interface Finding {
  /** Null if the budget ran out. */
  readonly holds: boolean | null;
  /** The states whose moves were all followed. */
  readonly states: number;
  /** The most steps to a legitimate state. Null unless it holds, or if an unfair schedule can put that off for ever. */
  readonly worstSteps: number | null;
  readonly trace: Trace | null;
  /** Which part of the budget ran out. */
  readonly exhausted: "states" | "memory" | "time" | null;
}
