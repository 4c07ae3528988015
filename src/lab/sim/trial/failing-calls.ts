import { timedOut } from "../../../base/errors.ts";
import type { Random } from "../../../base/ports.ts";
import type { Calls } from "../../../transport/calls.ts";

/** Makes a share of a peer's calls to others time out: half before they leave, and half once served. Returns the undoing. */
export function failCalls(self: string, calls: Calls, share: number, random: Random): () => void {
  const callAndUse = calls.callAndUse.bind(calls);
  let isOver = false;
  calls.callAndUse = (peer, procedure, request, timeoutMs, use) => {
    if (isOver || peer === self || random() >= share) {
      return callAndUse(peer, procedure, request, timeoutMs, use);
    }
    const failure = timedOut(`the call "${procedure.name}" was made to fail`);
    if (random() < 0.5) return Promise.reject(failure);
    return callAndUse(peer, procedure, request, timeoutMs, () => {
      throw failure;
    });
  };
  return () => void (isOver = true);
}
