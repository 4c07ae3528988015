import { lstatSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import { CoppiceError, messageOf } from "../../base/errors.ts";
import { VERSION } from "../../base/version.ts";
import { decode } from "../../formats/decode.ts";
import { problem } from "../../formats/problems.ts";
import { unfenced } from "../../formats/text.ts";
import { rerunOf } from "../../lab/scenarios/rerun.ts";
import type { NameFiles } from "../../lab/scenarios/scenario.ts";
import { readSource, type Source } from "../../lab/scenarios/source.ts";
import { type Saved, savedFrom } from "../../lab/sweeps/saved.ts";
import { note } from "../output.ts";
import { typedPath } from "../typed-path.ts";

const LARGEST_REPORT_BYTES = 64 * 2 ** 20;

interface Loaded {
  readonly source: Source;
  readonly defaultName: string;
  /** A report brings its names with it. */
  readonly files?: NameFiles;
  /** It is the report of a simulated run, which must not strike a live overlay for want of a flag. */
  readonly wasSimulated: boolean;
}

/** From a scenario's own file, or from a JSON report. */
export async function loadScenario(path: string): Promise<Loaded> {
  const text = await loadText(path);
  const defaultName = path === "-" ? "scenario" : basename(path, extname(path));
  const rerun = rerunOf(jsonIn(text));
  if (!rerun) return { source: readSource(text), defaultName, wasSimulated: false };
  if (rerun.version !== VERSION) {
    note(
      `warning: the report is of version ${rerun.version} and this is ${VERSION}, so the figures may differ`,
    );
  }
  return { ...rerun, defaultName };
}

export async function loadSaved(path: string): Promise<Saved> {
  return savedFrom(jsonIn(await loadText(path)));
}

/** For `.catch`: says which file a mistake is in. */
export function naming(path: string, doing = "run"): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof CoppiceError && ["bad_input", "limit_exceeded"].includes(error.code))) throw error;
    throw new CoppiceError(
      error.code,
      `cannot ${doing} ${path === "-" ? "standard input" : path}: ${error.message}`,
    );
  };
}

/** Asked before the run, so that none is made in vain. It leaves an earlier report as it is. */
export function checkWritable(path: string): void {
  const target = typedPath(path);
  try {
    Deno.mkdirSync(dirname(target), { recursive: true });
    const isNew = !lstatSync(target, { throwIfNoEntry: false });
    Deno.openSync(target, { write: true, create: true }).close();
    if (isNew) Deno.removeSync(target);
  } catch (error) {
    throw problem(`cannot write ${path}: ${messageOf(error)}`);
  }
}

/** From standard input for `-`. */
async function loadText(path: string): Promise<string> {
  try {
    const file = path === "-" ? Deno.stdin : await Deno.open(typedPath(path));
    return (await Array.fromAsync(unfenced(decode(bounded(file.readable))))).join("");
  } catch (error) {
    if (error instanceof CoppiceError) throw error;
    throw problem(error instanceof Deno.errors.NotFound ? "there is no such file" : messageOf(error));
  }
}

/** Null if it is not JSON. */
function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

async function* bounded(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > LARGEST_REPORT_BYTES) {
      throw problem(
        `it is over the limit of ${LARGEST_REPORT_BYTES / 2 ** 20} MiB for a report`,
        "limit_exceeded",
      );
    }
    yield chunk;
  }
}
