/** Many records in few values. Decoding one long text and splitting it is several times quicker than a map for each. */
import * as v from "valibot";
import type { HeldRecord } from "../../../actors/record.ts";
import { type CoppiceError, unreachable } from "../../base/errors.ts";
import { Count } from "../../transport/wire.ts";
import { isRecord } from "./schemas.ts";

/** None of the four fields may hold a control character. */
const SEPARATOR = "\0";
const FIELDS = 4;

export const RecordBatchSchema = v.object({
  /** Each record's key, name, id and endpoint. A name that is the key, or an id that is the default, is left empty. */
  text: v.string(),
  /** How many records in a row share their other fields, and those. */
  runs: v.array(v.tuple([Count, v.custom<object>((rest) => typeof rest === "object" && rest !== null)])),
});
export type RecordBatch = v.InferOutput<typeof RecordBatchSchema>;

export function packRecords(records: readonly HeldRecord[]): RecordBatch {
  const fields: string[] = [];
  const runs: RecordBatch["runs"] = [];
  records.forEach((record, i) => {
    const { key, name, id, endpoint } = record;
    fields.push(key, name === key ? "" : name, id === (endpoint ?? name) ? "" : id, endpoint ?? "");
    if (i > 0 && sharesTheRest(record, records[i - 1])) runs[runs.length - 1][0]++;
    else runs.push([1, restOf(record)]);
  });
  return { text: fields.join(SEPARATOR), runs };
}

/** Throws if one of them is no record. */
export function unpackRecords({ text, runs }: RecordBatch): HeldRecord[] {
  const fields = text.split(SEPARATOR);
  const total = runs.reduce((sum, [count]) => sum + count, 0);
  if (fields.length !== Math.max(1, FIELDS * total)) throw malformed();
  const records: HeldRecord[] = [];
  let at = 0;
  for (const [count, rest] of runs) {
    const { owner, attrs, lingerMs, ...extras } = rest as HeldRecord;
    const hasExtras = Object.keys(extras).length > 0;
    for (const end = at + FIELDS * count; at < end; at += FIELDS) {
      const key = fields[at];
      const name = fields[at + 1] || key;
      const endpoint = fields[at + 3] || null;
      const record = {
        key,
        owner,
        id: fields[at + 2] || (endpoint ?? name),
        name,
        endpoint,
        attrs,
        lingerMs,
      };
      records.push(hasExtras ? { ...extras, ...record } : record);
    }
  }
  if (records.every(isRecord)) return records;
  throw malformed();
}

function malformed(): CoppiceError {
  return unreachable("a peer sent a malformed record");
}

function restOf({ key: _key, name: _name, id: _id, endpoint: _endpoint, ...rest }: HeldRecord): object {
  return rest;
}

function sharesTheRest(a: HeldRecord, b: HeldRecord): boolean {
  return a.owner === b.owner && a.lingerMs === b.lingerMs && isBare(a) && isBare(b);
}

/** It has only the seven fields that every record has, and no attributes. */
function isBare(record: HeldRecord): boolean {
  let fields = 0;
  for (const _ in record) fields++;
  for (const _ in record.attrs) return false;
  return fields === 7;
}
