import * as v from "valibot";
import { quote } from "../../base/errors.ts";
import { atLine, problem, problemAt } from "../../formats/problems.ts";
import { checkFault } from "../../peer/chaos/fault.ts";
import { isMapping, type Scenario, ScenarioSchema, type Step } from "./scenario.ts";
import { checkSettings, isSimulated } from "./simulated-faults.ts";
import { readSource, type Source } from "./source.ts";

const DEFAULT_RECORDS = 200;

/**
 * Reads YAML or JSON. A mistake is a `bad_input` error that starts with its line.
 *
 * @example
 * const scenario = readScenario("faults: {fault: scramble}\nexpect: {heals-within: 8 periods}", "scramble");
 */
export function readScenario(text: string, defaultName: string): Scenario {
  const source = readSource(text);
  const setting = sweepSettingOf(source);
  if (setting === undefined) return scenarioFrom(source, defaultName);
  throw problemAt(
    source.lineOf([setting]),
    `${quote(setting)} makes it a sweep of many runs, which only the command line can run`,
  );
}

/** The setting that makes it a sweep, if one does. */
export function sweepSettingOf({ settings }: Source): string | undefined {
  return ["vary", "seeds"].find((setting) => isMapping(settings) && setting in settings);
}

export function scenarioFrom(source: Source, defaultName: string): Scenario {
  const scenario = checked(ScenarioSchema, source);
  const faults = scenario.faults.map((step, i) => ({ ...step, line: source.lineOf(["faults", i]) }));
  for (const step of faults) atLine(step.line, () => checkStep(step));
  const { records, names } = scenario.workload;
  // With a file, the default is all its names.
  const workload = { ...scenario.workload, records: records ?? (names ? undefined : DEFAULT_RECORDS) };
  return { ...scenario, name: scenario.name?.trim() || defaultName, workload, faults };
}

export function checked<Schema extends v.GenericSchema>(
  schema: Schema,
  { settings, lineOf }: Source,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, settings);
  if (result.success) return result.output;
  // A misspelt setting is also a missing one, and the first says more.
  const issue = result.issues.find(({ expected }) => expected === "never") ?? result.issues[0];
  const path = issue.path?.map(({ key }) => key) ?? [];
  const setting = path.findLast((key) => typeof key === "string");
  const subject = setting === undefined ? "a scenario" : quote(setting);
  throw problemAt(
    lineOf(path),
    `${typeof path.at(-1) === "number" ? "each of " : ""}${subject} ${issue.message}`,
  );
}

/** How long a span is can only be checked once the period is known. */
function checkStep(step: Step): void {
  const { fault, prefix, parts, every, times = 1 } = step;
  checkSettings(step);
  if (!isSimulated(fault)) checkFault({ fault, prefix, parts, for: step.for && 1, delay: step.delay && 1 });
  if (!every !== (times === 1)) throw problem('a repeated fault needs both "every" and "times", from 2 up');
}
