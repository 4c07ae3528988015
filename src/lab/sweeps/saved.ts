/** Reports that were written earlier, read back as far as resuming and comparing need. */
import * as v from "valibot";
import { problem } from "../../formats/problems.ts";
import { windowOf } from "../scenarios/measurements.ts";
import type { Report } from "../scenarios/report.ts";
import { isMapping, type NameFiles, NameFilesSchema } from "../scenarios/scenario.ts";
import { eachMeasure, resultOf } from "./measures.ts";
import type { CellRuns } from "./report.ts";

export interface Saved {
  /** The first release wrote none. */
  readonly version?: string;
  readonly where: string;
  readonly files: NameFiles;
  readonly cells: readonly CellRuns[];
}

const Settings = v.custom<Record<string, unknown>>(isMapping);
const Figure = v.nullable(v.number());
const Counts = v.object({ asked: v.number(), satisfied: v.number(), wrong: v.number() });
const Lookups = v.object({ home: Counts, random: Counts });
const COMMON = {
  version: v.optional(v.string()),
  where: v.picklist(["live", "simulator"]),
  files: NameFilesSchema,
};

const SweepSchema = v.object({
  ...COMMON,
  cells: v.array(v.object({
    settings: Settings,
    scenario: Settings,
    results: v.array(
      v.object({ seed: v.number(), ...eachMeasure(() => Figure), failures: v.array(v.string()) }),
    ),
  })),
});

const RunSchema = v.object({
  ...COMMON,
  scenario: v.optional(Settings, {}),
  seed: v.number(),
  nodes: v.number(),
  periods: v.number(),
  interrupted: v.nullable(v.string()),
  underFault: v.object({ from: v.number() }),
  fixedWindow: v.optional(v.object({ lookups: Lookups, messagesPerNode: v.number() })),
  wrongAnswers: v.number(),
  lostRecords: Figure,
  checks: v.array(v.object({ passed: v.boolean(), expected: v.string(), measured: v.string() })),
  strikes: v.array(v.object({
    at: v.number(),
    lasts: v.number(),
    amissFor: v.number(),
    legitimateAfter: Figure,
    healedAfter: Figure,
  })),
  timeline: v.array(v.object({ at: v.number(), messages: v.number(), lookups: Lookups })),
});

/** The report of a single run reads as a sweep of one. */
export function savedFrom(json: unknown): Saved {
  if (isMapping(json) && "cells" in json) return parsed(SweepSchema, json);
  const run = parsed(RunSchema, json);
  const { version, where, files, scenario, timeline, nodes, underFault, periods, interrupted } = run;
  if (interrupted) {
    throw problem(`its run did not finish (${interrupted}), so its window is not the planned one`);
  }
  // The first release did not report the fixed window, but its timeline has it.
  const fixedWindow = run.fixedWindow ?? windowOf(timeline, nodes, underFault.from, periods);
  const result = resultOf({ ...run, fixedWindow } as unknown as Report);
  return { version, where, files, cells: [{ settings: {}, scenario, results: [result] }] };
}

function parsed<Schema extends v.GenericSchema>(schema: Schema, json: unknown): v.InferOutput<Schema> {
  const result = v.safeParse(schema, json);
  if (result.success) return result.output;
  const field = v.getDotPath(result.issues[0]);
  throw problem(
    `it is not a JSON report of "coppice chaos run"${field ? `: ${field} is missing or wrong` : ""}`,
  );
}
