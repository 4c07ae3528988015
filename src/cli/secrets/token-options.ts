import { type Command, Option } from "commander";
import type { TokenSource } from "../../auth/credentials.ts";
import { requireRight } from "../../auth/grant.ts";
import { describeToken } from "../../auth/token.ts";
import { isLoopback } from "../../base/origins.ts";
import type { Log } from "../../base/ports.ts";
import type { ListenAddress } from "../../platform/server/address.ts";
import { readText } from "./files.ts";

/** How a command that runs a peer gets into its overlay. */
export interface TokenOptions {
  readonly token?: string;
  readonly tokenFile?: string;
  readonly insecure?: true;
}

export function withTokenOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--token <token>", 'for a keyed overlay; it needs the right "host"').env("COPPICE_TOKEN"),
    )
    .option("--token-file <file>", "holds the token instead, and is read again before that expires")
    .option("--insecure", "serve other machines though they are asked for no token");
}

/** The file comes first, since COPPICE_TOKEN may be set for other commands. Throws unless it lets a peer host. */
export function tokenOf({ token, tokenFile }: TokenOptions): TokenSource | undefined {
  if (tokenFile === undefined) return token ? forHosting(token) : undefined;
  // Checked at each reading: a peer that took up a lesser token would lose its links.
  const read = (): string => forHosting(readText(tokenFile, "the token"));
  read();
  return read;
}

function forHosting(token: string): string {
  requireRight(describeToken(token), "host");
  return token;
}

export function warnOfPlainApi({ host }: ListenAddress, log: Log): void {
  if (!isLoopback(host)) {
    log("warn", "the HTTP API has no TLS, so bearer tokens cross the network in the clear");
  }
}
