/** A JSON report, read as the scenario that it came from. */
import { problem } from "../../formats/problems.ts";
import { isMapping } from "./scenario.ts";
import { readSource, type Source } from "./source.ts";

export interface Rerun {
  readonly source: Source;
  readonly version: string;
  readonly wasSimulated: boolean;
}

/** Null for anything but a report. */
export function rerunOf(json: unknown): Rerun | null {
  if (!isMapping(json) || !("where" in json && "passed" in json)) return null;
  const { scenario, version, where } = json;
  if (!isMapping(scenario)) {
    throw problem("it is a report from before they held their scenario; give that file instead");
  }
  return {
    source: readSource(JSON.stringify(scenario)),
    version: `${version}`,
    wasSimulated: where === "simulator",
  };
}
