import { existsSync } from "node:fs";
import type { Command } from "commander";
import { createInvite, type OverlayKey, overlayOf, rotateKey } from "../../auth/overlay-key.ts";
import { describeToken } from "../../auth/token.ts";
import { CoppiceError, messageOf } from "../../base/errors.ts";
import { COMMAND } from "../built.ts";
import { examples } from "../options.ts";
import { note, print, printJson } from "../output.ts";
import { abridge } from "../print-answer.ts";
import { readText, writePrivately } from "../secrets/files.ts";
import { type IssuedToken, noteIssued, noteRotation, readIssued } from "../secrets/issued-tokens.ts";
import { keyOption, type KeyOptions, readKey } from "../secrets/key-file.ts";

export function addRotateCommand(program: Command): void {
  program.command("rotate")
    .description("move the overlay to a new key, and print the id that signaling is to be given")
    .option("--overlap <duration>", "how long the old key's tokens still count, from now", "24h")
    .addOption(keyOption())
    .option("--json", "print JSON")
    .addHelpText(...examples("rotate", "rotate --overlap 15m"))
    .action(rotate);
}

function rotate({ key: path, overlap, json }: KeyOptions & { readonly overlap: string }): void {
  const old = readKey(path);
  const key = rotateKey(old, { overlap });
  const { key: oldId, until } = key.prev!;
  const inForce = readIssued(path).tokens.filter(({ key, isRevoked, expiresAt }) =>
    key === oldId && !isRevoked && expiresAt > Date.now() + 1000
  );
  writePrivately(`${path}.old`, old, "replace");
  writePrivately(path, `${JSON.stringify(key)}\n`, "replace");

  noteRotation(path, key);
  const renewed = inForce.filter((token) => renewFile(token, key, path));
  const files = renewed.map(({ file }) => file!);
  const others = inForce.filter(({ file }) => !files.includes(file!));
  const [overlay, end] = [overlayOf(key), new Date(until * 1000).toISOString()];
  if (json) return printJson({ overlay, until: until * 1000, files, others: others.map(({ id }) => id) });
  print(overlay);
  note([
    `Wrote the new key to ${path}; back it up. The old one is in ${path}.old. Before ${end}:`,
    `  1. Restart signaling with --overlay ${overlay} in place of the old id.`,
    "  2. Give each peer a new token, and send it SIGHUP.",
    ...files.map((file) => `     ${file} has its new one.`),
    "  3. Give new tokens to all other clients, and the new key to whatever signs tokens, once that is upgraded.",
    ...others.length > 0
      ? [`     Still to be made: ${abridge(others.map(({ label, id }) => label ?? id))}.`]
      : [],
    `"${COMMAND} tokens" shows who is still on the old key.`,
  ].join("\n"));
}

/** With the same rights, label and expiry, if the file that `invite --out` wrote still holds that token. */
function renewFile(
  { id, file, rights, prefixes, label, expiresAt }: IssuedToken,
  key: OverlayKey,
  keyPath: string,
): boolean {
  try {
    if (!file || !existsSync(file) || describeToken(readText(file, "the token")).id !== id) return false;
    const token = createInvite(key, {
      rights,
      prefixes: prefixes.length > 0 ? prefixes : undefined,
      label: label ?? undefined,
      expiresIn: expiresAt - Date.now(),
    });
    writePrivately(file, `${token}\n`, "replace");
    noteIssued(keyPath, token, file);
    return true;
  } catch (error) {
    if (!(error instanceof CoppiceError)) throw error;
    note(`warning: ${file} was left as it is: ${messageOf(error)}`);
    return false;
  }
}
