/**
 * A record from a file is registered on behalf of that file, as one from the API is on behalf of a token. That is stored
 * with the record, so after a restart the peer still knows which records are whose.
 */
import { keyOf } from "../../../actors/labels.ts";
import { type HeldRecord, identityOf } from "../../../actors/record.ts";
import { quote } from "../../base/errors.ts";
import type { Imported } from "../../formats/collector.ts";
import type { Peer } from "../../peer/peer.ts";
import { batchesOf } from "../batches.ts";

const MARK = "file:";

interface Wanted {
  /** Null if there is no telling, and the records that it has are to stay. */
  readonly records: readonly Imported[] | null;
  /** Some of its entries could not be read, so none of its records is taken to be removed. */
  readonly isPartial?: boolean;
  /** The records may differ from those that are registered. */
  readonly isNew: boolean;
}

interface Outcome {
  readonly withdrawn: number;
  /** By file: why its records could not be registered. */
  readonly failures: Map<string, unknown>;
  /** By file: the first of its records that was passed over, since it is another's. */
  readonly clashes: Map<string, string>;
}

export function filesWithRecords(peer: Peer): Set<string> {
  return new Set(peer.core.owner.records(peer.id).flatMap((record) => fileOf(record) ?? []));
}

/** Registers before it withdraws, so a record that moves to another file is never missing. */
export async function bringInStep(peer: Peer, files: ReadonlyMap<string, Wanted>): Promise<Outcome> {
  const { owner } = peer.core;
  const [failures, clashes] = [new Map<string, unknown>(), new Map<string, string>()];
  const claims = new Map<string, string>();
  const isFrozen = (file: string): boolean =>
    files.get(file)?.records === null || files.get(file)?.isPartial || failures.has(file);

  for (const file of [...files.keys()].sort()) {
    const { records, isNew } = files.get(file)!;
    const isDue = ({ name, id }: Imported): boolean => {
      const ref = { key: keyOf(name), owner: peer.id, id };
      const held = owner.table.get(ref);
      const source = held && fileOf(held);
      const holder = source === undefined
        ? held && "the API"
        : source < file && isFrozen(source)
        ? source
        : undefined;
      const rival = claims.get(identityOf(ref)) ?? holder;
      if (rival === undefined) {
        claims.set(identityOf(ref), file);
        return isNew || source !== file;
      }
      if (!clashes.has(file)) {
        clashes.set(file, `${quote(name)} with the id ${quote(id)} also comes from ${rival}, which counts`);
      }
      return false;
    };
    try {
      for (const batch of batchesOf(records ?? [])) {
        // The file is what keeps a record, so it needs no renewal.
        const due = batch.filter(isDue).map(({ ttl: _, ...record }) => record);
        if (due.length > 0) await peer.register(due, { onBehalfOf: MARK + file });
      }
    } catch (error) {
      failures.set(file, error);
    }
  }

  const isRemoved = (record: HeldRecord): boolean => {
    const file = fileOf(record);
    return file !== undefined && !isFrozen(file) && !claims.has(identityOf(record));
  };
  const removed = owner.records(peer.id).filter(isRemoved);
  if (removed.length > 0) await owner.retire(peer.id, removed, isRemoved);
  return { withdrawn: removed.length, failures, clashes };
}

function fileOf({ onBehalfOf }: HeldRecord): string | undefined {
  return onBehalfOf?.startsWith(MARK) ? onBehalfOf.slice(MARK.length) : undefined;
}
