import type { Entry } from "../names.ts";
import { Worker } from "../worker.ts";
import type { EchoWorker } from "../workers/echo.ts";

export interface Echo extends AsyncDisposable {
  roundTripMs(entries: Entry[]): Promise<number>;
}

/** A bare WebSocket between two processes: the least that a read from another can cost. */
export async function startEcho(): Promise<Echo> {
  await using started = new AsyncDisposableStack();
  const server = started.use(Worker.inDeno<EchoWorker>("echo"));
  const client = started.use(Worker.inDeno<EchoWorker>("echo"));
  await client.call("connect", await server.call("listen"));
  const kept = started.move();
  return {
    roundTripMs: (entries) => client.call("roundTripMs", entries),
    [Symbol.asyncDispose]: () => kept.disposeAsync(),
  };
}
