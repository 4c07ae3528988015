import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CoppiceError, messageOf } from "../../base/errors.ts";
import type { SqlStore } from "../sql-store.ts";

/** Whoever asked for a snapshot opens it at once, and can then read on although it is removed. */
const KEPT_MS = 30_000;
const SNAPSHOT_FILE = /^snapshot-[\da-f-]{36}\.db(-journal)?$/i;

export function snapshotFile(id: string): string {
  return `snapshot-${id}.db`;
}

/** Copies of a running peer's store, in its data folder. There is at most one, so that they cannot fill the disk. */
export class Snapshots implements Disposable {
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly folder: string, private readonly store: SqlStore) {
    this.#clear();
  }

  /** Returns its path. */
  take(id: string): string {
    const path = join(this.folder, snapshotFile(id));
    this.#clear();
    try {
      // SQLite would let other users read a file of its own making.
      writeFileSync(path, "", { flag: "wx", mode: 0o600 });
      this.store.copyTo(path);
    } catch (error) {
      this.#clear();
      throw new CoppiceError(
        "storage_failed",
        `cannot copy the store within ${this.folder}: ${messageOf(error)}`,
      );
    }
    this.#timer = setTimeout(() => this.#clear(), KEPT_MS);
    return path;
  }

  [Symbol.dispose](): void {
    this.#clear();
  }

  #clear(): void {
    clearTimeout(this.#timer);
    try {
      const names = readdirSync(this.folder).filter((name) => SNAPSHOT_FILE.test(name));
      for (const name of names) rmSync(join(this.folder, name), { force: true });
    } catch {
      // A folder that has gone, or cannot be written, must not end the peer. The next snapshot reports it.
    }
  }
}
