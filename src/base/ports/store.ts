import type { HeldRecord, RecordRef } from "../../../actors/record.ts";

export interface OwnedRecord {
  readonly record: HeldRecord;
  readonly ttlMs: number | null;
}

/** What a peer keeps across restarts. */
export interface Store {
  loadRecords(): OwnedRecord[];
  /** All or nothing. Resolves once the change would survive a crash, and in the order of the calls. */
  saveRecords(puts: readonly OwnedRecord[], drops: readonly RecordRef[]): Promise<void>;
  /** Small JSON values. Undefined if there is none of that name. */
  read(name: string): unknown;
  write(name: string, value: unknown): void;
  close(): void;
}
