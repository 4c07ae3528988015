/** A backup is a data folder's SQLite file. Making one and restoring one are the same checked copy. */
import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { badInput, CoppiceError, messageOf } from "../base/errors.ts";
import { identityFrom } from "../platform/identity.ts";
import { DATABASE_FILE, openDataFolder } from "../platform/server/data-folder.ts";
import { FORMAT_TABLE } from "../platform/sql-store.ts";

export interface Contents {
  readonly peer: string;
  readonly records: number;
}

const MAGIC = "SQLite format 3\0";
const PAGE_BYTES = 4096;
const HEADER = { bytes: 100, pageSizeAt: 16, pagesAt: 28 };

/** SQLite keeps the statements that made a file's tables on its first page. */
export function isBackup(path: string): boolean {
  return isDatabase(path) && headerOf(path).includes(FORMAT_TABLE);
}

function isDatabase(path: string): boolean {
  return headerOf(path).toString("latin1").startsWith(MAGIC);
}

/** The target is private, and appears only once the copy is on the disk and has been read back as a peer would. */
export async function copyChecked(source: Deno.FsFile, target: string): Promise<Contents> {
  const scratch = Deno.makeTempDirSync({ dir: dirname(target), prefix: ".coppice-" });
  const draft = join(scratch, DATABASE_FILE);
  try {
    {
      using file = Deno.openSync(draft, { createNew: true, write: true, mode: 0o600 });
      await source.readable.pipeTo(file.writable, { preventClose: true });
      file.syncSync();
    }
    requireWhole(draft);
    const contents = await contentsOf(scratch);
    Deno.renameSync(draft, target);
    return contents;
  } finally {
    Deno.removeSync(scratch, { recursive: true });
  }
}

/** SQLite would take an empty file for a new database, and the missing end of a page for zeros. */
function requireWhole(path: string): void {
  const [header, { size }] = [headerOf(path), Deno.statSync(path)];
  if (size === 0) throw badInput("it is empty");
  if (!isDatabase(path)) throw badInput('it is not a Coppice backup; for an export, use "coppice import"');
  // A page of 65,536 bytes is written as 1.
  const pageBytes = header.readUInt16BE(HEADER.pageSizeAt);
  const whole = (pageBytes === 1 ? 65_536 : pageBytes) * header.readUInt32BE(HEADER.pagesAt);
  if (size < Math.max(whole, HEADER.bytes)) throw badInput(`it is truncated: it ends after ${size} bytes`);
}

async function contentsOf(folder: string): Promise<Contents> {
  const store = await openDataFolder(folder).catch((error) => {
    // The message is worded for a data folder, and names the draft.
    const cause = messageOf(error).replace(join(folder, DATABASE_FILE), "it").split(". It was left")[0];
    throw new CoppiceError("bad_data_folder", cause, { cause: error });
  });
  try {
    const write = (): never => {
      throw badInput("it is not a Coppice backup: it holds no peer's identity");
    };
    return { peer: identityFrom({ read: (name) => store.read(name), write }).id, records: store.recordCount };
  } finally {
    store.close();
  }
}

function headerOf(path: string): Buffer {
  using file = Deno.openSync(path);
  const header = Buffer.alloc(PAGE_BYTES);
  file.readSync(header);
  return header;
}

/** Puts what was being done before the cause of a failure. */
export function failedTo(what: string, error: unknown): CoppiceError {
  const cause = error instanceof Deno.errors.NotFound ? "there is no such file or folder" : messageOf(error);
  const code = error instanceof CoppiceError ? error.code : "bad_input";
  return new CoppiceError(code, `cannot ${what}: ${cause}`, { cause: error });
}
