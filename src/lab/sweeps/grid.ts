/** A scenario with `seeds` or `vary`, laid out as the runs that it asks for. */
import { CoppiceError, quote } from "../../base/errors.ts";
import { count } from "../../base/wording.ts";
import { problem, problemAt } from "../../formats/problems.ts";
import { checked, scenarioFrom } from "../scenarios/read-scenario.ts";
import { LARGEST_SEED, MOST_RUNS, type Scenario, SweepSchema } from "../scenarios/scenario.ts";
import type { Path, Source } from "../scenarios/source.ts";
import { writeScenario, type Written } from "../scenarios/write-scenario.ts";
import { parsePath, startsWith, textOf, valueAt, withValue } from "./paths.ts";

/** One combination of the varied values. */
export interface Cell {
  /** By path. */
  readonly settings: Written;
  readonly scenario: Scenario;
}

export interface Grid {
  /** In the order of the values, with the last path changing fastest. */
  readonly cells: readonly Cell[];
  readonly seeds: readonly number[];
  /** The whole sweep, as a file would have it. */
  readonly written: Written;
}

interface Axis {
  readonly name: string;
  readonly path: Path;
  readonly values: readonly unknown[];
}

/** One of an axis's values, by its place. */
type Choice = readonly [Axis, number];

export const MOST_CELLS = 500;
const NOT_VARIED: readonly unknown[] = ["seed", "seeds", "vary", "name", "description"];

/** `overrides` are what the command line replaces in every cell. */
export function gridFrom(
  source: Source,
  defaultName: string,
  overrides: Partial<Pick<Scenario, "seed" | "repair">> = {},
): Grid {
  const { seeds: wanted, vary } = checked(SweepSchema, source);
  const axes = axesOf(vary, source);
  if ("repair" in overrides && "repair" in vary) {
    throw problemAt(source.lineOf(["vary", "repair"]), 'it varies "repair", so leave out --no-repair');
  }
  const runsEach = typeof wanted === "number" ? wanted : wanted.length;
  checkSize(axes.reduce((size, { values }) => size * values.length, 1), runsEach);

  const cells = axes.reduce<Choice[][]>(
    (rows, axis) => rows.flatMap((row) => axis.values.map((_, i): Choice[] => [...row, [axis, i]])),
    [[]],
  ).map((choices): Cell => {
    const scenario = { ...scenarioWith(choices, source, defaultName), ...overrides };
    const written = writeScenario(scenario);
    return {
      scenario,
      settings: Object.fromEntries(axes.map(({ name, path }) => [name, valueAt(written, path)])),
    };
  });

  const [{ scenario: first }] = cells;
  const seeds = typeof wanted === "number" || "seed" in overrides
    ? Array.from({ length: runsEach }, (_, i) => (first.seed + i) % (LARGEST_SEED + 1))
    : wanted;
  if (new Set(seeds).size < seeds.length) {
    throw problemAt(source.lineOf(["seeds"]), '"seeds" has a seed twice');
  }
  const varied = axes.map((axis) => [axis.name, valuesOf(axis, cells, source)]);
  return { cells, seeds, written: { ...writeScenario(first), seeds, vary: Object.fromEntries(varied) } };
}

export function describeSettings(settings: Written): string {
  return Object.entries(settings).map(([path, value]) => `${path}: ${textOf(value)}`).join(", ");
}

/** Runs `read`, and adds the settings to whatever it finds wrong. */
export function withSettings<Result>(settings: Written, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof CoppiceError) || Object.keys(settings).length === 0) throw error;
    throw problem(`${error.message} (with ${describeSettings(settings)})`, error.code);
  }
}

function axesOf(vary: Written, { lineOf }: Source): Axis[] {
  return Object.entries(vary).map(([name, values]) => {
    const path = parsePath(name);
    const refuse = (cause: string) =>
      problemAt(lineOf(["vary", name]), `cannot vary ${quote(name)}: ${cause}`);
    const outer = Object.keys(vary).find((other) => other !== name && startsWith(path, parsePath(other)));
    if (outer !== undefined) throw refuse(`it is part of ${quote(outer)}, which is varied too`);
    if (NOT_VARIED.includes(path[0])) {
      throw refuse('it is the same in every cell; for several seeds, use "seeds"');
    }
    if (typeof path[0] === "number" || (path[0] === "faults" && typeof path[1] === "string")) {
      throw refuse("a fault is named by its number, as in faults.0.share");
    }
    if (!Array.isArray(values) || values.length === 0) {
      throw refuse("it needs a list of values, as in faults.0.share: [10%, 30%]");
    }
    return { name, path, values };
  });
}

function checkSize(cells: number, seeds: number): void {
  if (cells <= MOST_CELLS && cells * seeds <= MOST_RUNS) return;
  throw problem(
    `it has ${count(cells, "cell")} and ${count(cells * seeds, "run")}; ` +
      `the limits are ${count(MOST_CELLS, "cell")} and ${count(MOST_RUNS, "run")}`,
    "limit_exceeded",
  );
}

function scenarioWith(choices: readonly Choice[], source: Source, defaultName: string): Scenario {
  const { seeds: _, vary: __, ...base } = source.settings as Written;
  const settings = choices.reduce<unknown>((settings, [{ name, path, values }, i]) => {
    try {
      return withValue(settings, path, values[i]);
    } catch (error) {
      if (!(error instanceof CoppiceError)) throw error;
      throw problemAt(source.lineOf(["vary", name]), `cannot vary ${quote(name)}: ${error.message}`);
    }
  }, base);
  // What `vary` put in is written there, and not where it now stands.
  const lineOf = (path: Path): number => {
    const isMade = valueAt({ ...base, faults: [base.faults ?? []].flat() }, path) === undefined;
    const [axis, i] =
      choices.find(([axis]) => startsWith(path, axis.path) || (isMade && startsWith(axis.path, path))) ?? [];
    return source.lineOf(axis ? ["vary", axis.name, i, ...path.slice(axis.path.length)] : path);
  };
  const typed = Object.fromEntries(choices.map(([{ name, values }, i]) => [name, values[i]]));
  return withSettings(typed, () => scenarioFrom({ settings, lineOf }, defaultName));
}

/** As they were understood, so that 10% and 0.1 are one. */
function valuesOf({ name, values }: Axis, cells: readonly Cell[], { lineOf }: Source): unknown[] {
  const distinct = new Map(cells.map(({ settings }) => [JSON.stringify(settings[name]), settings[name]]));
  if (distinct.size === values.length) return [...distinct.values()];
  throw problemAt(lineOf(["vary", name]), `${quote(name)} has the same value twice`);
}
