import { closeSync, mkdirSync, openSync } from "node:fs";
import { join, resolve } from "node:path";
import type { DatabaseSync, StatementSync } from "node:sqlite";
import { CoppiceError, messageOf } from "../../base/errors.ts";
import { damaged, type Sql, SqlStore } from "../sql-store.ts";
import { serverClock } from "./clock.ts";

export const DATABASE_FILE = "coppice.db";

/** Opens a peer's data folder, making it if need be, and holds it against other processes until `close`. */
export async function openDataFolder(folder: string): Promise<SqlStore> {
  const { DatabaseSync } = await import("node:sqlite").catch(() => {
    throw new CoppiceError(
      "unsupported",
      "a data folder needs node:sqlite: use Deno, or Node 22.13 or later",
    );
  });
  const path = join(resolve(folder), DATABASE_FILE);
  let database: DatabaseSync | undefined;
  try {
    createPrivately(folder, path);
    database = new DatabaseSync(path);
    // The system releases the lock when the process dies, so no stale lock file is ever left.
    database.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
    const verdict = Object.values(database.prepare("PRAGMA quick_check(1)").get()!)[0];
    if (verdict !== "ok") throw damaged(path, String(verdict).split("\n").at(-1)!);
    const store = new SqlStore(sqlOf(database, path), serverClock);
    // Only now, since it writes to the file.
    database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
    return store;
  } catch (error) {
    database?.close();
    throw explain(error, folder, path);
  }
}

/** The file holds the peer's secret key. */
function createPrivately(folder: string, path: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  try {
    // Only a new file is opened here: closing an existing one would drop this process's locks on it.
    closeSync(openSync(path, "wx", 0o600));
  } catch (error) {
    if ((error as { code?: string }).code !== "EEXIST") throw error;
  }
}

function explain(error: unknown, folder: string, path: string): CoppiceError {
  if (error instanceof CoppiceError) return error;
  const reason = messageOf(error);
  if (/is locked/.test(reason)) {
    return new CoppiceError(
      "data_folder_in_use",
      `another peer is using the data folder ${folder}; stop it, or give this one a folder of its own`,
    );
  }
  if (/not a database|malformed|no such (table|column)|unsupported file/.test(reason)) {
    return damaged(path, reason);
  }
  return new CoppiceError("bad_data_folder", `cannot use the data folder ${folder}: ${reason}`, {
    cause: error,
  });
}

function sqlOf(database: DatabaseSync, place: string): Sql {
  const statements = new Map<string, StatementSync>();
  const prepared = (text: string): StatementSync => {
    if (!statements.has(text)) statements.set(text, database.prepare(text));
    return statements.get(text)!;
  };
  return {
    place,
    run: (text, ...values) => void prepared(text).run(...values),
    rows: (text, ...values) => prepared(text).all(...values),
    transaction(work) {
      database.exec("BEGIN");
      try {
        work();
        database.exec("COMMIT");
      } catch (error) {
        try {
          database.exec("ROLLBACK");
        } catch {
          // SQLite has rolled back by itself, as it does on a full disk. Before 22.16, Node cannot ask whether it has.
        }
        throw error;
      }
    },
    close: () => database.close(),
  };
}
