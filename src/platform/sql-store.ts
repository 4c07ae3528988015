import * as v from "valibot";
import type { RecordRef } from "../../actors/record.ts";
import { hashText } from "../base/digest.ts";
import { CoppiceError, messageOf } from "../base/errors.ts";
import type { Clock, OwnedRecord, Store } from "../base/ports.ts";
import { RecordSchema } from "../registry/model/schemas.ts";

export type SqlValue = string | number | null;

/** What `node:sqlite` and a Durable Object's storage have in common. */
export interface Sql {
  /** For messages, such as the file's path. */
  readonly place: string;
  run(statement: string, ...values: SqlValue[]): void;
  rows(statement: string, ...values: SqlValue[]): Iterable<Record<string, unknown>>;
  /** All or nothing. */
  transaction(work: () => void): void;
  /** Resolves once earlier transactions would survive a crash. Not needed where they do at once. */
  sync?(): Promise<void>;
  close(): void;
}

const FORMAT_VERSION = 1;
export const FORMAT_TABLE = "CREATE TABLE format (version INTEGER NOT NULL)";

// SQLite notices a damaged page but not a changed byte within one, hence the checksums.
const TABLES = [
  FORMAT_TABLE,
  // In the order of their coming, so that a commit of new records writes one page and not one for each.
  "CREATE TABLE records (number INTEGER PRIMARY KEY, json TEXT NOT NULL, checksum INTEGER NOT NULL)",
  "CREATE TABLE settings (name TEXT PRIMARY KEY, json TEXT NOT NULL, checksum INTEGER NOT NULL) WITHOUT ROWID",
];
const OwnedSchema = v.object({ record: RecordSchema, ttlMs: v.nullable(v.number()) });

interface Change {
  readonly puts: readonly OwnedRecord[];
  readonly drops: readonly RecordRef[];
}

/** A peer's store in SQLite. Changes that are asked for together share one commit. */
export class SqlStore implements Store {
  /** Of each record's row, by `nameOf`. */
  readonly #numbers = new Map<string, number>();
  #lastNumber = 0;
  #group: { changes: Change[]; committed: Promise<void>; commit: () => void } | null = null;

  /** Reads everything once, so that a damaged or newer store is refused before anything is written to it. */
  constructor(private readonly sql: Sql, private readonly clock: Pick<Clock, "soon">) {
    const tables = [...sql.rows("SELECT name FROM sqlite_master WHERE type = 'table'")]
      .map(({ name }) => String(name)).filter((name) => !name.startsWith("_"));
    if (tables.length === 0) this.#create();
    else this.#check(tables);
  }

  get recordCount(): number {
    return this.#numbers.size;
  }

  loadRecords(): OwnedRecord[] {
    return Array.from(this.sql.rows("SELECT json, checksum FROM records"), (row) => this.#recordIn(row));
  }

  saveRecords(puts: readonly OwnedRecord[], drops: readonly RecordRef[]): Promise<void> {
    const group = this.#group ??= this.#startGroup();
    group.changes.push({ puts, drops });
    return group.committed;
  }

  read(name: string): unknown {
    const [row] = this.sql.rows("SELECT json, checksum FROM settings WHERE name = ?", name);
    return row && this.#unwrap(row);
  }

  write(name: string, value: unknown): void {
    this.#transaction(() => this.sql.run("REPLACE INTO settings VALUES (?, ?, ?)", name, ...wrap(value)));
  }

  /** Writes all that is committed to a new or empty file, as of one moment. */
  copyTo(path: string): void {
    this.sql.run("VACUUM INTO ?", path);
  }

  close(): void {
    this.#group?.commit();
    this.sql.close();
  }

  #create(): void {
    this.#transaction(() => {
      for (const table of TABLES) this.sql.run(table);
      this.sql.run("INSERT INTO format VALUES (?)", FORMAT_VERSION);
    });
  }

  #check(tables: readonly string[]): void {
    const { place } = this.sql;
    const [format] = tables.includes("format") ? this.sql.rows("SELECT version FROM format") : [];
    if (typeof format?.version !== "number") throw damaged(place, "it is not a Coppice database");
    if (format.version > FORMAT_VERSION) {
      throw new CoppiceError(
        "bad_data_folder",
        `${place} has format ${format.version}, and this Coppice reads up to format ${FORMAT_VERSION}; ` +
          "upgrade Coppice. It was left as it is",
      );
    }
    for (const row of this.sql.rows("SELECT json, checksum FROM settings")) this.#unwrap(row);
    for (const row of this.sql.rows("SELECT number, json, checksum FROM records ORDER BY number")) {
      this.#numbers.set(nameOf(this.#recordIn(row).record), this.#lastNumber = Number(row.number));
    }
  }

  #startGroup(): { changes: Change[]; committed: Promise<void>; commit: () => void } {
    const changes: Change[] = [];
    const { promise: committed, resolve, reject } = Promise.withResolvers<void>();
    const commit = (): void => {
      if (this.#group?.changes !== changes) return;
      this.#group = null;
      try {
        this.#commit(changes);
        resolve(this.sql.sync?.());
      } catch (error) {
        reject(error);
      }
    };
    this.clock.soon(commit);
    return { changes, committed, commit };
  }

  #commit(changes: readonly Change[]): void {
    const latest = new Map<string, OwnedRecord | undefined>();
    for (const { puts, drops } of changes) {
      for (const ref of drops) latest.set(nameOf(ref), undefined);
      for (const owned of puts) latest.set(nameOf(owned.record), owned);
    }
    const rows = Array.from(
      latest,
      ([name, owned]) => ({ name, owned, number: this.#numbers.get(name) ?? ++this.#lastNumber }),
    );
    this.#transaction(() => {
      for (const { owned, number } of rows) {
        if (owned) this.sql.run("REPLACE INTO records VALUES (?, ?, ?)", number, ...wrap(owned));
        else this.sql.run("DELETE FROM records WHERE number = ?", number);
      }
    });
    for (const { name, owned, number } of rows) {
      if (owned) this.#numbers.set(name, number);
      else this.#numbers.delete(name);
    }
  }

  #transaction(work: () => void): void {
    try {
      this.sql.transaction(work);
    } catch (error) {
      const cause = `could not write to ${this.sql.place}: ${messageOf(error)}`;
      const advice = "Nothing was changed; free some space and try again";
      throw new CoppiceError("storage_failed", `${cause}. ${advice}`, { cause: error });
    }
  }

  #recordIn(row: Record<string, unknown>): OwnedRecord {
    const owned = this.#unwrap(row);
    if (v.is(OwnedSchema, owned)) return owned;
    throw damaged(this.sql.place, "a record has the wrong shape");
  }

  #unwrap({ json, checksum }: Record<string, unknown>): unknown {
    if (typeof json === "string" && hashText(json) === checksum) return JSON.parse(json);
    throw damaged(this.sql.place, "a row fails its checksum");
  }
}

/** A store holds one owner's records. */
function nameOf({ key, id }: RecordRef): string {
  return `${key}\0${id}`;
}

function wrap(value: unknown): [json: string, checksum: number] {
  const json = JSON.stringify(value);
  return [json, hashText(json)];
}

export function damaged(place: string, reason: string): CoppiceError {
  return new CoppiceError(
    "bad_data_folder",
    `${place} is damaged: ${reason}. It was left as it is; restore it from a backup, or move it away to start empty`,
  );
}
