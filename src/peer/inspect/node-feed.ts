import type { PeerContext } from "../../base/context.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Calls } from "../../transport/calls.ts";
import { CENSUS, ChangeLogs, CHANGES } from "./changes.ts";
import { serveDetails } from "./details.ts";
import { Trace } from "./trace.ts";

/** Answers the consoles that follow this peer's nodes. It changes nothing, and nothing that repairs reads it. */
export class NodeFeed {
  readonly #trace: Trace;
  readonly #changeLogs: ChangeLogs;

  constructor(context: PeerContext, calls: Calls, runtime: Runtime) {
    const { nodes } = runtime;
    this.#trace = new Trace(context, runtime);
    this.#changeLogs = new ChangeLogs(context, nodes);
    serveDetails(calls, nodes, this.#trace);
    calls.serve(CENSUS, (prefix) => prefix === "" ? nodes.size : nodes.under(prefix).toArray().length);
    calls.serve(CHANGES, ({ prefix, since }) => {
      this.#trace.keepRecording();
      return this.#changeLogs.since(prefix, since);
    });
  }

  forgetUnwatched(): void {
    this.#trace.stopIfUnwatched();
    this.#changeLogs.forgetUnwatched();
  }
}
