import { quote } from "../../base/errors.ts";
import { VERSION } from "../../base/version.ts";
import { count } from "../../base/wording.ts";
import { problem } from "../../formats/problems.ts";
import { planOf } from "../scenarios/plan.ts";
import type { NameFiles, Scenario } from "../scenarios/scenario.ts";
import type { Stage } from "../scenarios/stage.ts";
import { writeInFull, type Written } from "../scenarios/write-scenario.ts";
import { type Cell, type Grid, withSettings } from "./grid.ts";
import type { Result } from "./measures.ts";
import { differences } from "./paths.ts";
import { cellReportOf, type SweepReport } from "./report.ts";
import type { Saved } from "./saved.ts";

/** Runs one scenario at a time. Null means that it was stopped. */
export type Runner = (scenario: Scenario) => Promise<Result | null>;

interface Progress extends Cell {
  readonly inFull: Written;
  readonly bySeed: Map<number, Result>;
}

/** A grid and the runs that are in so far. Its report does not depend on the order in which they came. */
export class Sweep {
  readonly #cells: readonly Progress[];
  readonly #where: Stage["where"];

  /** It is simulated, unless it is given the period of a live overlay. */
  constructor(private readonly grid: Grid, livePeriodMs?: number) {
    this.#where = livePeriodMs === undefined ? "simulator" : "live";
    this.#cells = grid.cells.map(({ settings, scenario }) => {
      const periodMs = livePeriodMs ?? scenario.simulation.period;
      // So that a mistake in the last cell does not wait for all the others to run.
      withSettings(settings, () => planOf(scenario, periodMs));
      const inFull = writeInFull({ ...scenario, seed: grid.seeds[0] }, periodMs);
      return { settings, scenario, inFull, bySeed: new Map() };
    });
  }

  get runs(): number {
    return this.#cells.reduce((sum, { bySeed }) => sum + bySeed.size, 0);
  }

  get plannedRuns(): number {
    return this.#cells.length * this.grid.seeds.length;
  }

  /** Takes over the saved runs. The sweep may have grown since, but each of them must still be one of its own. */
  resume({ version, where, files, cells }: Saved): void {
    if (version !== VERSION) throw problem(`its runs are of version ${version}, and this is ${VERSION}`);
    if (where !== this.#where) throw problem(`its runs were ${where === "live" ? "live" : "simulated"}`);
    const [edited] = editedFiles(files, this.grid.cells[0].scenario.files ?? {});
    if (edited) throw problem(edited);
    for (const { scenario, results } of cells.filter(({ results }) => results.length > 0)) {
      const [{ cell, changes }] = this.#cells.map((cell) => ({
        cell,
        changes: changesBetween(scenario, cell.inFull),
      }))
        .sort((a, b) => a.changes.length - b.changes.length);
      if (changes.length > 0) {
        throw problem(`the scenario has changed since its runs (${changes.join("; ")})`);
      }
      const strays = results.filter(({ seed }) => !this.grid.seeds.includes(seed));
      if (strays.length > 0) {
        throw problem(
          `it has runs of ${count(strays.length, "seed")} that the sweep lacks, such as ${strays[0].seed}`,
        );
      }
      for (const result of results) cell.bySeed.set(result.seed, result);
    }
  }

  /** Seed by seed, so that a sweep that is stopped has about as many runs in every cell. */
  async run(runners: readonly Runner[], onResult: () => void): Promise<void> {
    const waiting = this.grid.seeds.flatMap((seed) =>
      this.#cells.filter(({ bySeed }) => !bySeed.has(seed)).map((cell) => ({ cell, seed }))
    ).values();
    await Promise.all(runners.map(async (run) => {
      for (const { cell, seed } of waiting) {
        const result = await run({ ...cell.scenario, seed });
        if (!result) return;
        cell.bySeed.set(seed, result);
        onResult();
      }
    }));
  }

  report(): SweepReport {
    const { seeds, written, cells: [{ scenario: { name, description, files = {} } }] } = this.grid;
    const cells = this.#cells.map(({ settings, inFull, bySeed }) =>
      cellReportOf({ settings, scenario: inFull, results: seeds.flatMap((seed) => bySeed.get(seed) ?? []) })
    );
    return {
      name,
      description,
      version: VERSION,
      where: this.#where,
      passed: cells.every(({ passed }) => passed === seeds.length),
      runs: this.runs,
      plannedRuns: this.plannedRuns,
      seeds,
      cells,
      scenario: written,
      files,
    };
  }
}

/** But for what bears on no result, and the seed, which each result has. */
export function changesBetween(before: Written, after: Written): string[] {
  const aside = { name: null, description: null, seed: null };
  return differences({ ...before, ...aside }, { ...after, ...aside });
}

/** In words, each file that both have read, and found other names in. */
export function editedFiles(before: NameFiles, after: NameFiles): string[] {
  return Object.keys(before).filter((path) =>
    path in after && differences(before[path], after[path]).length > 0
  )
    .map((path) => `the names in ${quote(path)} have changed`);
}
