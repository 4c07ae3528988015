import { lstatSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import { CoppiceError, messageOf } from "../../base/errors.ts";
import { decode } from "../../formats/decode.ts";
import { problem } from "../../formats/problems.ts";
import { unfenced } from "../../formats/text.ts";
import { LARGEST_SCENARIO_BYTES, readScenario, tooLarge } from "../../lab/scenarios/read-scenario.ts";
import type { Scenario } from "../../lab/scenarios/scenario.ts";
import { typedPath } from "../typed-path.ts";

/** From standard input for `-`. */
export async function loadScenario(path: string): Promise<Scenario> {
  try {
    const file = path === "-" ? Deno.stdin : await Deno.open(typedPath(path));
    const text = await Array.fromAsync(unfenced(decode(bounded(file.readable))));
    return readScenario(text.join(""), path === "-" ? "scenario" : basename(path, extname(path)));
  } catch (error) {
    if (error instanceof CoppiceError) throw error;
    throw problem(error instanceof Deno.errors.NotFound ? "there is no such file" : messageOf(error));
  }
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

async function* bounded(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > LARGEST_SCENARIO_BYTES) throw tooLarge();
    yield chunk;
  }
}
