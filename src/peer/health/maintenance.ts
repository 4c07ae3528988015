import type { HeldRecord } from "../../../actors/record.ts";
import { clipOutput } from "../../registry/model/checks.ts";

/** The amendment that takes a record out of service, or with null puts it back. */
export function withMaintenance(reason: string | null): (record: HeldRecord) => HeldRecord {
  return ({ maintenance: _, ...record }) =>
    reason === null ? record : { ...record, maintenance: clipOutput(reason) };
}
