import { type Command, type CommandOptions, Option } from "commander";
import { RULES } from "../../signaling/protocol.ts";
import { mustBe } from "../base/errors.ts";

export const DEFAULT_API = "http://127.0.0.1:7401";

/** What `peerCommand` adds to a command's options. */
export interface PeerOptions {
  readonly api: string;
  readonly token?: string;
  readonly json?: boolean;
}

/** Adds a command that talks to a peer, such as `peerCommand(program, "lookup <name>")`. */
export function peerCommand(program: Command, usage: string, options?: CommandOptions): Command {
  return program.command(usage, options)
    .addOption(new Option("--api <url>", "the peer's HTTP API").env("COPPICE_API").default(DEFAULT_API))
    .addOption(new Option("--token <token>", "sent to the peer as a bearer token").env("COPPICE_TOKEN"))
    .option("--json", "print JSON");
}

export function rulesOption(): Option {
  return new Option(
    "--rules <name>",
    "the nodes' rules; the paper's, published, promise only the tree's shape",
  )
    .choices(RULES).default("coppice");
}

/** For `.addHelpText("after", …)`. Each line is what follows `coppice`. */
/** The arguments for `addHelpText`. */
export function examples(...lines: string[]): ["after", string] {
  return ["after", `\nExamples:\n${lines.map((line) => `  coppice ${line}`).join("\n")}`];
}

/** The parser of an option that may be given several times. */
export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** The parser of an option that takes a whole number. */
export function wholeNumber(flag: string, least = 1): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw mustBe(flag, `a whole number from ${least} up`, text);
  };
}
