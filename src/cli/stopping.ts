import { once } from "node:events";
import { CoppiceError, messageOf } from "../base/errors.ts";
import { note } from "./output.ts";
import { Reloads } from "./reloads.ts";
import { withoutSecrets } from "./secrets/without-secrets.ts";

/** Set by a command for the processes that it starts. Their standard input closes when it dies, however it dies. */
export const STOP_WITH_STDIN = "COPPICE_STOP_WITH_STDIN";

/** A terminal and `deno task` each deliver the same Ctrl-C, so only a later one means "stop now". */
const IMPATIENT_AFTER_MS = 1_000;

/** Aborts when a server is asked to stop. Asked again, the process ends at once. */
function stopSignal(reloads?: Reloads): AbortSignal {
  const stopping = new AbortController();
  let firstAskedAt = Infinity;
  const stop = (): void => {
    if (performance.now() - firstAskedAt > IMPATIENT_AFTER_MS) Deno.exit(130);
    firstAskedAt = Math.min(firstAskedAt, performance.now());
    stopping.abort();
  };
  Deno.addSignalListener("SIGINT", stop);
  if (Deno.build.os !== "windows") {
    Deno.addSignalListener("SIGTERM", stop);
    // A terminal that closes sends the same signal, and leaves a server that logs to it with nowhere to write.
    const hadTerminal = Deno.stderr.isTerminal();
    const hasHungUp = (): boolean => hadTerminal && !Deno.stderr.isTerminal();
    Deno.addSignalListener("SIGHUP", () => reloads && !hasHungUp() ? reloads.run() : stop());
  }
  if (Deno.env.get(STOP_WITH_STDIN)) {
    // A pipe that breaks means the same as one that closes.
    Deno.stdin.readable.pipeTo(new WritableStream()).catch(() => {}).then(() => stopping.abort());
  }
  return stopping.signal;
}

/** As `runUntilStopped`, but SIGHUP reloads it. */
export function runServer(serve: (stopping: AbortSignal, reloads: Reloads) => Promise<void>): Promise<never> {
  const reloads = new Reloads();
  return runUntilStopped((stopping) => serve(stopping, reloads), reloads);
}

/** Runs a command until it is asked to stop, which is no failure even in the middle of starting. */
export async function runUntilStopped(
  serve: (stopping: AbortSignal) => Promise<void>,
  reloads?: Reloads,
): Promise<never> {
  const stopping = stopSignal(reloads);
  await serve(stopping).catch((error) => {
    if (!stopping.aborted) throw error;
    const isCutShort = error === stopping.reason ||
      (error instanceof CoppiceError && error.code === "aborted");
    if (!isCutShort) note(withoutSecrets(`warning: while stopping: ${messageOf(error)}`));
  });
  Deno.exit();
}

export async function whenAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, "abort");
}
