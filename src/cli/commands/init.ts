import type { Command } from "commander";
import { createOverlayKey, overlayOf } from "../../auth/overlay-key.ts";
import { badInput, CoppiceError } from "../../base/errors.ts";
import { COMMAND } from "../built.ts";
import { examples } from "../options.ts";
import { note, print, printJson } from "../output.ts";
import { writePrivately } from "../secrets/files.ts";
import { keyOption, type KeyOptions, readKey } from "../secrets/key-file.ts";

export function addInitCommand(program: Command): void {
  program.command("init")
    .description("make an overlay's key, and print the overlay's id")
    .addOption(keyOption())
    .option("--json", "print JSON")
    .addHelpText(...examples("init", "init --key ~/secrets/production.key"))
    .action(({ key: path, json }: KeyOptions) => {
      const key = createOverlayKey();
      if (!writePrivately(path, `${JSON.stringify(key)}\n`, "keep")) throw alreadyThere(path);
      const overlay = overlayOf(key);
      if (json) return printJson({ overlay, key: path });
      print(overlay);
      note(
        `Wrote the key to ${path}. Back it up, and keep it off the servers: only invite, revoke and rotate need it.\n` +
          `Next:\n  ${COMMAND} signal --overlay ${overlay}\n` +
          `  ${COMMAND} invite --rights host,write --expires 30d --out peer.token\n` +
          `  ${COMMAND} peer --join http://127.0.0.1:7400 --token-file peer.token`,
      );
    });
}

function alreadyThere(path: string): CoppiceError {
  let found = "exists";
  try {
    found = `already holds the key of the overlay ${overlayOf(readKey(path))}`;
  } catch {
    // Whatever it is, it stays.
  }
  return badInput(`${path} ${found}, and is left as it is; name another file with --key`);
}
