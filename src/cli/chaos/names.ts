import { dirname, resolve } from "node:path";
import { keyOf } from "../../../actors/labels.ts";
import { MOST_RECORDS, type NameFiles, type Scenario } from "../../lab/scenarios/scenario.ts";
import { count, note } from "../output.ts";
import { readFile } from "../read-file.ts";
import { typedPath } from "../typed-path.ts";

/** The files that the scenarios name. Their paths start from the folder of the scenario's own file. */
export async function loadNames(scenarios: readonly Scenario[], scenarioPath: string): Promise<NameFiles> {
  const folder = dirname(typedPath(scenarioPath));
  const files = [];
  for (const path of new Set(scenarios.flatMap(({ workload }) => workload.names ?? []))) {
    const { records, remarks } = await readFile(resolve(folder, path));
    for (const remark of remarks) note(`${path}: ${remark}`);
    const names = [...new Map(records.map(({ name }) => [keyOf(name), name])).values()];
    const kept = Math.min(names.length, MOST_RECORDS);
    if (kept < names.length) {
      note(`${path}: ${count(names.length, "name")}, of which ${kept} evenly spaced ones are used`);
    }
    files.push([path, Array.from({ length: kept }, (_, i) => names[Math.floor(i * names.length / kept)])]);
  }
  return Object.fromEntries(files);
}
