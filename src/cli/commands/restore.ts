import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { badInput } from "../../base/errors.ts";
import { DATABASE_FILE } from "../../platform/server/data-folder.ts";
import { type Contents, copyChecked, failedTo } from "../backup-file.ts";
import { examples } from "../options.ts";
import { count, note, print, printJson } from "../output.ts";
import { typedPath } from "../typed-path.ts";

export function addRestoreCommand(program: Command): void {
  program.command("restore <file>")
    .description("make a data folder from a backup; needs no peer")
    .requiredOption("--data <folder>", "the folder to make; it must be new or empty")
    .option("--json", "print JSON")
    .addHelpText(...examples("restore peer-1.backup --data ./peer-1"))
    .action(async (file: string, { data, json }: { data: string; json?: true }) => {
      const contents = await restore(typedPath(file), typedPath(data)).catch((error) => {
        throw failedTo(`restore ${file}`, error);
      });
      if (json) printJson(contents);
      else print(`Restored peer ${contents.peer}, with ${count(contents.records, "record")}, to ${data}.`);
      note("Start it only once the peer that was backed up has stopped: the two have one id.");
    });
}

async function restore(file: string, folder: string): Promise<Contents> {
  if ((await Deno.stat(file)).isDirectory) throw badInput("it is a folder");
  const isNew = !existsSync(folder);
  // The root of a new volume has this.
  if (!isNew && readdirSync(folder).some((name) => name !== "lost+found")) {
    throw badInput(`${folder} is not empty; move it away, or give another folder`);
  }
  const source = await Deno.open(file);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return await copyChecked(source, join(folder, DATABASE_FILE)).catch((error) => {
    if (isNew) Deno.removeSync(folder);
    throw error;
  });
}
