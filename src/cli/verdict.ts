/** What the commands that check the tree have in common. */
import type { Command } from "commander";
import { parseDuration } from "../base/duration.ts";
import { quote } from "../base/errors.ts";
import type { Verdict } from "../registry/verify/protocol.ts";
import { ApiClient, DEFAULT_TIMEOUT_MS } from "./client.ts";
import type { PeerOptions } from "./options.ts";
import { count, note, print } from "./output.ts";
import { printTable } from "./table.ts";

const MOST_FAULTS_SHOWN = 20;

export interface WaveOptions extends PeerOptions {
  readonly timeout?: string;
}

export function withWaveTimeout(command: Command): Command {
  return command.option("--timeout <duration>", "how long the peer may try (default: 50s)");
}

export function askForWave<Answer extends Verdict>(path: string, options: WaveOptions): Promise<Answer> {
  const { timeout } = options;
  const timeoutMs = DEFAULT_TIMEOUT_MS + parseDuration(timeout ?? 0, "--timeout");
  return new ApiClient(options).request("POST", path, { query: { timeout }, timeoutMs });
}

export function describeVerdict({ correct, nodes, reached, peers, faultCount }: Verdict): string {
  const size = `${count(nodes, "node")} on ${count(peers, "peer")}`;
  if (correct) return `correct: ${size}`;
  const reach = `the wave reached ${reached.toLocaleString("en-US")} of ${size}`;
  return `damaged: ${count(faultCount, "fault")}; ${reach}`;
}

export function printVerdict(verdict: Verdict): void {
  print(`The tree is ${describeVerdict(verdict)}.`);
  if (verdict.correct) return;
  const shown = verdict.faults.slice(0, MOST_FAULTS_SHOWN);
  printTable(
    ["LABEL", "PEER", "KIND", "PROBLEM"],
    shown.map(({ label, peer, kind, problem }) => [quote(label), peer, kind, problem]),
  );
  if (verdict.faultCount > shown.length) print(`… and ${count(verdict.faultCount - shown.length, "other")}`);
  if (verdict.changing) note("Nodes were moving or records were being written, which can look like damage.");
}
