import * as v from "valibot";
import { keyOf } from "../../../actors/labels.ts";
import { HEALTH_STATUSES, type HeldRecord } from "../../../actors/record.ts";
import { described } from "../../base/described.ts";
import { notFound, quote } from "../../base/errors.ts";
import { giveOrder } from "../../peer/orders/give.ts";
import type { Peer } from "../../peer/peer.ts";
import { checkName } from "../../registry/model/registration.ts";
import { Whole } from "../answers.ts";
import { operation } from "../operation.ts";
import { requiredText, text } from "../requests.ts";
import { owner, timeout } from "./records.ts";

const RECORDS = {
  name: requiredText("In any letter case"),
  id: text("Without it, all of this peer's records of that name"),
};
const Target = v.strictObject({ ...RECORDS, owner, timeout });
export const Updated = v.object({ updated: Whole });

export const healthOperations = [
  operation({
    id: "report",
    method: "PUT",
    path: "/api/health",
    summary: "Report the status of TTL checks, and start their time anew",
    parameters: v.strictObject({
      ...RECORDS,
      check: text("A check's id. Without it, every TTL check of the records"),
      status: v.optional(described(v.picklist(HEALTH_STATUSES), "Passing by default")),
      output: text("Why it has that status"),
    }),
    answer: Updated,
    async handle({ access, parameters: { name, id, check: wanted, status = "passing", output } }) {
      const peer = access.toWrite([name]);
      const reports = ownRecords(peer, name, id).flatMap((record) =>
        (record.checks ?? []).filter((check) => wanted === undefined ? check.ttl : check.id === wanted)
          .map((check) => peer.core.health.report(record, check.id, status, output))
      );
      if (reports.length === 0) throw notFound(`${quote(name)} has no such TTL check`);
      return { updated: (await Promise.all(reports)).length };
    },
  }),
  operation({
    id: "startMaintenance",
    method: "PUT",
    path: "/api/maintenance",
    summary: "Take records out of service: they are critical until maintenance ends",
    parameters: v.strictObject({ ...Target.entries, reason: text("Shown on the records") }),
    answer: Updated,
    handle: ({ access, parameters: { reason = "", ...target } }) =>
      setMaintenance(access.toWrite([target.name]), target, reason),
  }),
  operation({
    id: "endMaintenance",
    method: "DELETE",
    path: "/api/maintenance",
    summary: "Put records back in service",
    parameters: Target,
    answer: Updated,
    handle: ({ access, parameters: target }) => setMaintenance(access.toWrite([target.name]), target, null),
  }),
];

async function setMaintenance(peer: Peer, target: v.InferOutput<typeof Target>, reason: string | null) {
  const { name, id, owner, timeout: timeoutMs } = target;
  if (owner !== undefined) {
    const change = reason === null
      ? { action: "end-maintenance" } as const
      : { action: "start-maintenance", reason } as const;
    const updated = await giveOrder(peer.core, owner, { ...change, name: checkName(name), id }, {
      timeoutMs,
    });
    if (updated > 0) return { updated };
    throw notFound(`no such record of ${quote(name)} has the owner ${quote(owner)}`);
  }
  const records = ownRecords(peer, name, id, ", or name that as the owner");
  await Promise.all(records.map((record) => peer.core.health.setMaintenance(record, reason)));
  return { updated: records.length };
}

function ownRecords(peer: Peer, name: string, id: string | undefined, orElse = ""): HeldRecord[] {
  const records = peer.core.owner.records(peer.id, keyOf(checkName(name)))
    .filter((record) => record.id === (id ?? record.id));
  if (records.length > 0) return records;
  throw notFound(
    `this peer owns no such record of ${quote(name)}; ask the peer that it was registered through${orElse}`,
  );
}
