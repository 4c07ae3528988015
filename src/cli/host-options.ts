import type { Command } from "commander";
import { DEFAULT_RESTART_GRACE } from "../peer/options.ts";
import type { LogOptions } from "./log.ts";
import { repeated } from "./options.ts";
import type { TokenOptions } from "./secrets/token-options.ts";

/** What `peer` and `edge` have in common. */
export interface HostOptions extends LogOptions, TokenOptions {
  readonly join: string[];
  readonly allowHost?: string[];
  readonly data?: string;
  readonly restartGrace: string;
  readonly zone?: string;
  readonly period?: string;
  readonly allowChaos?: true;
}

export const DEFAULT_HTTP = "127.0.0.1:7401";

/** Adds a command that runs a peer. */
export function hostCommand(program: Command, name: string): Command {
  return program.command(name)
    .requiredOption("--join <url>", "a signaling server; may be repeated", repeated)
    .option(
      "--allow-host <name>",
      "without a key, a DNS name that the HTTP API answers to; may be repeated",
      repeated,
    )
    .option("--data <folder>", "keep the peer's identity and records here, across restarts")
    .option(
      "--restart-grace <duration>",
      "with --data, how long its records stay after it stops",
      DEFAULT_RESTART_GRACE,
    )
    .option("--zone <name>", "put it in this zone (default: the one that round-trip times give)")
    .option("--period <duration>", "the unit of its timings (default: the overlay's)")
    .option("--allow-chaos", "let chaos experiments damage this peer");
}
