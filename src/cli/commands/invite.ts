import { existsSync } from "node:fs";
import type { Command } from "commander";
import { type Grant, type Right, RIGHTS } from "../../auth/grant.ts";
import { createInvite, DEFAULT_INVITE_LIFE } from "../../auth/overlay-key.ts";
import { describeToken } from "../../auth/token.ts";
import { badInput, quote } from "../../base/errors.ts";
import { examples, repeated } from "../options.ts";
import { note, print, printJson } from "../output.ts";
import { readText, writePrivately } from "../secrets/files.ts";
import { inviteLink, qrCode } from "../secrets/invite-link.ts";
import { noteIssued } from "../secrets/issued-tokens.ts";
import { keyOption, type KeyOptions, readKey } from "../secrets/key-file.ts";
import { typedPath } from "../typed-path.ts";

interface Options extends KeyOptions {
  readonly rights?: Right[];
  readonly prefix?: string[];
  readonly expires: string;
  readonly label?: string;
  readonly join?: string;
  readonly qr?: true;
  readonly out?: string;
}

export function addInviteCommand(program: Command): void {
  program.command("invite")
    .description("sign a token that lets its holder into the overlay")
    .option("--rights <list>", `any of ${RIGHTS.join(", ")} (default: read)`, rightsIn)
    .option("--prefix <text>", "confine write to the names that start with this; may be repeated", repeated)
    .option("--expires <duration>", "how long it lasts", DEFAULT_INVITE_LIFE)
    .option("--label <text>", "whom it is for; peers and signaling can read this")
    .option("--join <url>", "the signaling server; also prints a link that opens the console with the token")
    .option("--qr", "with --join, draw the link as a QR code")
    .option("--out <file>", "write the token to a file that only you can read, instead of printing it")
    .addOption(keyOption())
    .option("--json", "print JSON")
    .addHelpText(...examples(
      "invite --rights host,write --expires 30d --out peer.token",
      "invite --rights read,write --prefix chat/ada/ --expires 1h --label ada",
      "invite --join https://signal.example.org --qr",
    ))
    .action(invite);
}

function invite({ key, rights, prefix, expires, label, join, qr, out, json }: Options): void {
  if (qr && join === undefined) throw badInput("--qr draws the console's link; add --join URL");
  const token = createInvite(readKey(key), { rights, prefixes: prefix, expiresIn: expires, label });
  const grant = describeToken(token);
  const link = join === undefined ? undefined : inviteLink(join, token);
  if (out !== undefined) saveToken(out, token);
  noteIssued(key, token, out);
  if (json) return printJson({ ...grant, token: out === undefined ? token : undefined, link });
  if (out === undefined) print(token);
  if (link) print(qr ? `${link}\n${qrCode(link)}` : link);
  note(describe(grant));
}

function rightsIn(list: string, earlier: readonly Right[] = []): Right[] {
  return [
    ...earlier,
    ...list.split(",").map((given) => {
      const right = RIGHTS.find((right) => right === given.trim());
      if (right) return right;
      throw badInput(`there is no right ${quote(given)}; --rights takes ${RIGHTS.join(", ")}`);
    }),
  ];
}

/** It replaces an older token, and nothing else: a slip must not cost the key. */
function saveToken(path: string, token: string): void {
  if (existsSync(typedPath(path)) && !/^\s*(eyJ[\w.-]+~[\w-]+\s*)?$/.test(readText(path, "the old token"))) {
    throw badInput(`${path} holds something other than a token, and is left as it is; name another file`);
  }
  writePrivately(path, `${token}\n`, "replace");
}

function describe({ id, rights, prefixes, expiresAt }: Grant): string {
  const under = prefixes.length > 0 ? ` under ${prefixes.map(quote).join(", ")}` : "";
  const allowed = rights.map((right) => right === "write" ? right + under : right).join(", ");
  return `It allows ${allowed} until ${new Date(expiresAt).toISOString()}. To bar it: coppice revoke ${id}`;
}
