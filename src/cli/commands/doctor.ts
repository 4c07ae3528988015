import type { Command } from "commander";
import type { Warning } from "../../api/warnings/warnings.ts";
import { CoppiceError } from "../../base/errors.ts";
import type { PeerView } from "../../peer/inspect/inspector.ts";
import type { PeerStatus } from "../../peer/status.ts";
import { ApiClient, isUnknownRoute } from "../client.ts";
import {
  type Diagnosis,
  ofCredentials,
  ofLinks,
  ofMembers,
  ofPeer,
  ofSignaling,
  ofTree,
  ofVersions,
} from "../diagnoses.ts";
import { EXIT, exitCodeOf } from "../exit-codes.ts";
import { examples, peerCommand } from "../options.ts";
import { print, printable, printJson } from "../output.ts";
import { askForWave, type WaveOptions, withWaveTimeout } from "../verdict.ts";

export function addDoctorCommand(program: Command): void {
  withWaveTimeout(peerCommand(program, "doctor"))
    .description("check signaling, links, credentials and the tree, and say what to do")
    .addHelpText(...examples("doctor", "doctor --api 127.0.0.1:7402 --json"))
    .action(async (options: WaveOptions) => {
      const checks: Diagnosis[] = [];
      for await (const diagnosis of examine(options)) {
        checks.push(diagnosis);
        if (!options.json) printDiagnosis(diagnosis);
      }
      const healthy = checks.every(({ result }) => result !== "failed");
      if (options.json) printJson({ healthy, checks });
      if (!healthy) Deno.exitCode ||= EXIT.failed;
    });
}

async function* examine(options: WaveOptions): AsyncGenerator<Diagnosis> {
  const client = new ApiClient(options);
  let examining = "peer";
  try {
    const status = await client.get<PeerStatus>("/api/status");
    yield ofPeer(status);
    const members = await client.get<PeerView[]>("/api/peers", { all: true });
    yield ofCredentials(status, Boolean(options.token));
    yield* [ofSignaling(status), ofMembers(status, members), ofLinks(members), ofVersions(members)];
    // A peer whose token has lapsed tells no more.
    if (status.lapsed === undefined) yield* await askForWarnings(client);
    examining = "tree";
    yield ofTree(await askForWave("/api/verify", options));
  } catch (error) {
    if (!(error instanceof CoppiceError) || error.code === "bad_input") throw error;
    if (exitCodeOf(error) === EXIT.unavailable) Deno.exitCode = EXIT.unavailable;
    const failure = { result: "failed", finding: error.message } as const;
    yield error.code === "unauthorized" || error.code === "forbidden"
      ? { check: "credentials", ...failure, advice: "Give a valid token with --token or COPPICE_TOKEN." }
      : { check: examining, ...failure };
  }
}

/** A released peer has none to give. */
async function askForWarnings(client: ApiClient): Promise<Diagnosis[]> {
  try {
    const warnings = await client.get<Warning[]>("/api/warnings");
    return warnings.map(({ check, finding, advice }) => ({ check, result: "warning", finding, advice }));
  } catch (error) {
    if (isUnknownRoute(error)) return [];
    throw error;
  }
}

function printDiagnosis({ check, result, finding, advice }: Diagnosis): void {
  const heading = `${result.padEnd(9)}${check.padEnd(13)}`;
  print(heading + printable(finding));
  if (advice) print(" ".repeat(heading.length) + printable(advice));
}
