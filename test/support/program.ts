import { fileURLToPath } from "node:url";
import { PATIENCE_MS } from "./until.ts";

/** Runs a module in a Deno process of its own. One that has not ended by itself in time is killed. */
export async function runProgram(url, ...args) {
  const { code, signal, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(url), ...args],
    signal: AbortSignal.timeout(2 * PATIENCE_MS),
  }).output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (code !== 0) throw new Error(`${url} ended with ${signal ?? code}:\n${out}${err}`);
  return out.trim().split("\n").map((line) => JSON.parse(line));
}
