import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Command } from "commander";
import { badInput, forbidden, messageOf } from "../../base/errors.ts";
import { DATABASE_FILE } from "../../platform/server/data-folder.ts";
import { snapshotFile } from "../../platform/server/snapshots.ts";
import { copyChecked, failedTo, isBackup } from "../backup-file.ts";
import { ApiClient, tooOldFor } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, print, printJson } from "../output.ts";
import { typedPath } from "../typed-path.ts";

interface Options extends PeerOptions {
  readonly data?: string;
}

export function addBackupCommand(program: Command): void {
  peerCommand(program, "backup <file>")
    .summary("save a running peer's data folder")
    .description(
      "Save a running peer's identity, records and revocations. The file holds the peer's secret key, so this works " +
        "only on the peer's machine, for a user who can read its data folder.",
    )
    .option("--data <folder>", "the peer's data folder, if it has another path here, as outside a container")
    .addHelpText(...examples("backup peer-1.backup"))
    .action(async (file: string, options: Options) => {
      const cannotWrite = (error: unknown): never => {
        throw failedTo(`write ${file}`, error);
      };
      const target = await replaceable(typedPath(file)).catch(cannotWrite);
      const snapshot = await takeSnapshot(options);
      const contents = await copyChecked(snapshot, target).catch(cannotWrite);
      if (options.json) printJson(contents);
      else print(`Saved peer ${contents.peer}, with ${count(contents.records, "record")}, to ${file}.`);
    });
}

async function replaceable(path: string): Promise<string> {
  await Deno.stat(dirname(path));
  if (!existsSync(path)) return path;
  const { isFile, size } = await Deno.stat(path);
  if (isFile && basename(path) !== DATABASE_FILE && (size === 0 || isBackup(path))) return path;
  throw badInput("it exists, and is not an earlier backup; choose another name");
}

async function takeSnapshot(options: Options): Promise<Deno.FsFile> {
  const id = crypto.randomUUID();
  const answer = await new ApiClient(options).request<{ path: string }>("POST", "/api/snapshot", {
    query: { id },
  })
    .catch(tooOldFor("backups; stop it, and copy its data folder"));
  const folder = options.data === undefined ? dirname(answer.path) : typedPath(options.data);
  // The name is this command's own, so a peer cannot have it take some other file.
  const path = join(folder, snapshotFile(id));
  const snapshot = await Deno.open(path).catch((error) => {
    throw forbidden(
      `cannot read the peer's data folder ${folder}: ${
        messageOf(error).split(":")[0]
      }. A backup holds the peer's ` +
        "secret key, so it is never sent: run this on the peer's machine, as its user or as root",
    );
  });
  // Where the folder is read-only, the peer removes it.
  await Deno.remove(path).catch(() => {});
  return snapshot;
}
