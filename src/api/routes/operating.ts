import * as v from "valibot";
import { described } from "../../base/described.ts";
import { unsupported } from "../../base/errors.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Access } from "../access.ts";
import { Whole } from "../answers.ts";
import type { Host } from "../host.ts";
import { drain, ownNames, undrain } from "../nodes/drain.ts";
import { type Operation, operation } from "../operation.ts";
import { requiredText, text } from "../requests.ts";
import { WARNING_CHECKS, warningsOf } from "../warnings/warnings.ts";
import { Updated } from "./health.ts";

export const HEALTHZ_PATH = "/healthz";

/** It needs no token, so it tells nothing more. */
export function readiness(isReady: boolean): Response {
  return new Response(isReady ? "ok\n" : "not ready\n", {
    status: isReady ? 200 : 503,
    headers: { "cache-control": "no-store" },
  });
}

/** `settled` resolves once the services show what has happened to their node. */
export function operatingOperations(host: Host, settled: () => unknown): Operation[] {
  const onceSettled = async (work: Promise<number>) => {
    const updated = await work;
    await settled();
    return { updated };
  };
  return [
    operation({
      id: "warnings",
      method: "GET",
      path: "/api/warnings",
      summary: "Trouble that has yet to strike, such as a token near its expiry",
      answer: v.array(
        v.object({ check: v.picklist(WARNING_CHECKS), finding: v.string(), advice: v.string() }),
      ),
      handle: ({ access }) => warningsOf(access.toRead(), host),
    }),
    operation({
      id: "drain",
      method: "PUT",
      path: "/api/drain",
      summary: "Put all of this peer's records in maintenance",
      parameters: v.strictObject({ reason: text("Shown on the records") }),
      answer: Updated,
      handle: ({ access, parameters }) => onceSettled(drain(toWriteAll(access), parameters.reason)),
    }),
    operation({
      id: "undrain",
      method: "DELETE",
      path: "/api/drain",
      summary: "End the maintenance that draining began",
      answer: Updated,
      handle: ({ access }) => onceSettled(undrain(toWriteAll(access))),
    }),
    operation({
      id: "leave",
      method: "POST",
      path: "/api/leave",
      summary: "Withdraw all of this peer's records, hand its nodes over, and end its process",
      answer: v.object({ removed: Whole }),
      async handle({ access }) {
        const names = ownNames(access.toHost());
        if (names.length > 0) access.toWrite(names);
        if (!host.leave) throw unsupported('only a peer that "coppice peer" runs can be told to leave');
        return { removed: await host.leave() };
      },
    }),
    operation({
      id: "snapshot",
      method: "POST",
      path: "/api/snapshot",
      summary:
        "Copy the store to a file in the data folder. It holds the peer's secret key, so it is never sent",
      parameters: v.strictObject({
        id: v.pipe(requiredText("The client's own name for the copy"), v.uuid("Expected a UUID")),
      }),
      answer: v.object({ path: described(v.string(), "On the peer's machine. The peer soon removes it") }),
      handle({ access, parameters }) {
        access.toHost();
        if (host.snapshot) return { path: host.snapshot(parameters.id) };
        throw unsupported('there is nothing to back up: this is no "coppice peer" with --data');
      },
    }),
  ];
}

function toWriteAll(access: Access): Peer {
  return access.toWrite(ownNames(access.toWrite([])));
}
