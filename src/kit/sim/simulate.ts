import { limitExceeded } from "../../base/errors.ts";
import type { Random, Watchdog } from "../../base/ports.ts";
import { seededRandom } from "../../base/random.ts";
import { count } from "../../base/wording.ts";
import { type CheckOptions, schedulerOf } from "../check/check.ts";
import type { Protocol } from "../model/define.ts";
import { Execution } from "../model/execution.ts";
import { asking, UNWATCHED } from "../model/mistakes.ts";
import { parametersOf } from "../model/parameters.ts";
import { drawModel, drawStart } from "../model/starts.ts";
import type { Bound, Scheduler, Settings, Sized } from "../model/types.ts";
import { movesOfRound } from "./rounds.ts";

export interface SimulateOptions extends CheckOptions {
  /** 100 by default. */
  readonly runs?: number;
  /** The first run's. The others count up from it. */
  readonly seed?: number;
  /** After this many rounds a run is given up. */
  readonly maxRounds?: number;
  readonly watch?: Watchdog;
  onRound?(run: number, round: number): void;
}

export interface Spread {
  readonly median: number | null;
  readonly max: number | null;
}

export type Failure = "unsafe" | "dead end" | "gave up";

export interface SimulationReport {
  readonly runs: number;
  readonly stabilized: number;
  /** Of the runs that stabilized, until they last became legitimate. Moves are counted to the end of that round. */
  readonly rounds: Spread;
  readonly moves: Spread;
  /** `rounds` is the highest that any start had, and `exceeded` how many runs took longer than their own. */
  readonly bound: (Bound & { readonly exceeded?: number }) | null;
  readonly measures: Readonly<Record<string, Spread>>;
  readonly failures: readonly { readonly seed: number; readonly failure: Failure }[];
  readonly parameters: Sized<Settings>;
}

interface Run {
  readonly failure: Failure | null;
  readonly rounds: number;
  readonly moves: number;
}

const USUAL_SIZE = 10;
export const DEFAULT_RUNS = 100;
const MOST_RUNS = 1_000_000;
export const DEFAULT_MAX_ROUNDS = 10_000;
/** A run has stabilized once it has ended this many rounds in a row in a legitimate state, or has fallen silent in one. */
const ROUNDS_TO_STAY = 10;
const MOVES_PER_WATCH = 64;

/** Runs it from random states, on random graphs, under random schedules. The same seed gives the same report. */
export function simulateProtocol(protocol: Protocol, options: SimulateOptions = {}): SimulationReport {
  const { runs = DEFAULT_RUNS, seed: firstSeed = 1, watch = UNWATCHED } = options;
  if (runs > MOST_RUNS) throw limitExceeded(`a simulation has at most ${count(MOST_RUNS, "run")}`);
  const scheduler = schedulerOf(protocol, options);
  const parameters = watch(() => parametersOf(protocol, options, USUAL_SIZE));
  const results = Array.from({ length: runs }, (_, i) => {
    const seed = firstSeed + i;
    const random = seededRandom(seed);
    const execution = watch(() => {
      const model = drawModel(protocol, parameters, random);
      return new Execution(model, drawStart(model, random));
    });
    const ask = <T>(field: string, ask: () => T): T => watch(() => asking(protocol, field, ask));
    const bound = ask("bound", () => protocol.bound?.(execution.system));
    const run = stabilize(execution, scheduler, random, options, (round) => options.onRound?.(i + 1, round));
    const measures = run.failure ? {} : ask("measures", () => protocol.measures?.(execution.system) ?? {});
    return { ...run, seed, bound, measures };
  });

  const good = results.filter(({ failure }) => !failure);
  const names = new Set(good.flatMap(({ measures }) => Object.keys(measures)));
  return {
    runs,
    stabilized: good.length,
    rounds: spreadOf(good.map(({ rounds }) => rounds)),
    moves: spreadOf(good.map(({ moves }) => moves)),
    bound: boundOver(results),
    measures: Object.fromEntries(
      [...names].map((name) => [name, spreadOf(good.flatMap(({ measures }) => measures[name] ?? []))]),
    ),
    failures: results.flatMap(({ seed, failure }) => failure ? [{ seed, failure }] : []),
    parameters,
  };
}

function stabilize(
  execution: Execution,
  scheduler: Scheduler,
  random: Random,
  { maxRounds = DEFAULT_MAX_ROUNDS, watch = UNWATCHED }: SimulateOptions,
  onRound: (round: number) => void,
): Run {
  let legitimateSince: Run | null = null;
  for (let rounds = 0, moves = 0;; rounds++) {
    const standing = watch(() => execution.standing);
    const failed = (failure: Failure): Run => ({ failure, rounds, moves });
    if (standing === "unsafe") return failed("unsafe");
    legitimateSince = standing === "legitimate" ? legitimateSince ?? { failure: null, rounds, moves } : null;
    if (legitimateSince && rounds >= legitimateSince.rounds + ROUNDS_TO_STAY) return legitimateSince;
    if (watch(() => execution.isSilent)) return legitimateSince ?? failed("dead end");
    if (!legitimateSince && rounds >= maxRounds) return failed("gave up");

    onRound(rounds + 1);
    const round = movesOfRound(execution, scheduler, random);
    const makeSome = (): boolean => {
      for (let i = 0; i < MOVES_PER_WATCH; i++) {
        const { done, value } = round.next();
        if (done) return false;
        moves += execution.make(value).length;
        if (!execution.isSafe) return false;
      }
      return true;
    };
    while (watch(makeSome));
  }
}

function boundOver(results: readonly (Run & { readonly bound?: Bound })[]): SimulationReport["bound"] {
  const { bound } = results[0] ?? {};
  if (bound?.rounds === undefined) return bound ?? null;
  return {
    formula: bound.formula,
    rounds: spreadOf(results.map(({ bound }) => bound!.rounds!)).max!,
    exceeded: results.filter(({ rounds, bound }) => rounds > bound!.rounds!).length,
  };
}

function spreadOf(values: readonly number[]): Spread {
  if (values.length === 0) return { median: null, max: null };
  const sorted = [...values].sort((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return { median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2, max: sorted.at(-1)! };
}
