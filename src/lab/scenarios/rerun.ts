/** A JSON report, read as the scenario that it came from. */
import * as v from "valibot";
import { problem } from "../../formats/problems.ts";
import { isMapping, type NameFiles, NameFilesSchema } from "./scenario.ts";
import { readSource, type Source } from "./source.ts";

export interface Rerun {
  readonly source: Source;
  readonly files: NameFiles;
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
  const files = v.safeParse(NameFilesSchema, json.files);
  if (!files.success) throw problem('its "files" are not lists of names');
  return {
    files: files.output,
    source: readSource(JSON.stringify(scenario)),
    version: `${version}`,
    wasSimulated: where === "simulator",
  };
}
