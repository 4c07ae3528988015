import type { Command } from "commander";
import { formatDuration, parseDuration } from "../../base/duration.ts";
import { below } from "../../base/random.ts";
import { LiveRun } from "../../kit/live/live-run.ts";
import {
  DEFAULT_FAULTS,
  DEFAULT_WITHIN,
  type Recovery,
  tryRecovery,
  verdictsOf,
} from "../../kit/live/recovery.ts";
import type { Stage } from "../../kit/live/stage.ts";
import { PACE_MS } from "../../kit/live/wire.ts";
import { describeProcess } from "../../kit/model/describe.ts";
import { ApiClient } from "../client.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions, wholeNumber } from "../options.ts";
import { count, note, print, printable, printJson } from "../output.ts";
import { runUntilStopped } from "../stopping.ts";
import { printTable } from "../table.ts";
import { apiStage } from "./api-stage.ts";
import { loadProtocol } from "./load.ts";
import { type SizeOptions, sizingOf, watchdogFor, withSize } from "./options.ts";

interface Options extends PeerOptions, SizeOptions {
  readonly seed?: number;
  readonly pace: string;
  readonly faults: number;
  readonly within: string;
  readonly keep?: true;
}

const OUTCOMES: Readonly<Record<Recovery["standing"], string>> = {
  legitimate: "legitimate after",
  illegitimate: "still not legitimate after",
  unsafe: "not safe within",
  relapsed: "legitimate and then not, within",
  unconfirmed: "not seen to stay legitimate, as --within ran out after",
  unassumed: "outside what the protocol assumes, after",
};

export function addRunCommand(parent: Command): void {
  const command = peerCommand(parent, "run <protocol>")
    .description("run it on the live peers that were started with --protocol, and corrupt it");
  withSize(command, "one for each of those peers")
    .option(
      "--seed <n>",
      "decides the graph, the first state and the faults (default: random)",
      wholeNumber("--seed", 0),
    )
    .option("--pace <duration>", "the least time between a process's turns", formatDuration(PACE_MS.usual))
    .option(
      "--faults <n>",
      "how many times the chaos actor strikes, where it is allowed",
      wholeNumber("--faults", 0),
      DEFAULT_FAULTS,
    )
    .option("--within <duration>", "how long each recovery may take", DEFAULT_WITHIN)
    .option("--keep", "then go on until Ctrl-C, for the console or for coppice chaos protocol")
    .addHelpText(
      ...examples("protocol run dijkstra-ring", "protocol run ./mine.ts --size 6 --pace 1s --keep"),
    )
    .action((name: string, options: Options) =>
      runUntilStopped((stopping) => conduct(name, options, stopping))
    );
}

async function conduct(name: string, options: Options, signal: AbortSignal): Promise<void> {
  const { json, keep, pace, seed = below(Math.random, 2 ** 31) } = options;
  const within = parseDuration(options.within, "--within");
  const say = json ? () => {} : (line: string) => print(printable(line));
  const { protocol, digest } = await loadProtocol(name);
  const client = new ApiClient(options);
  const stage = apiStage(client);
  const run = await LiveRun.start(stage, protocol, {
    ...sizingOf(options),
    seed,
    pace,
    digest,
    watch: watchdogFor(options),
  });
  // If it is stopped before it has a result, it has not passed.
  Deno.exitCode = EXIT.failed;
  try {
    const { size } = run.model.parameters;
    say(
      `Running ${protocol.name}: ${count(size, "process", "processes")} on ${
        count(run.peers.length, "peer")
      }, seed ${seed}.`,
    );
    if (protocol.scheduler === "synchronous") {
      note("Live processes move one at a time, and not all at once as it was checked.");
    }
    const faults = options.faults > 0 && await canStrike(client, run) ? options.faults : 0;
    const recoveries = await tryRecovery(stage, run, {
      seed,
      faults,
      within,
      signal,
      onRecovery: (it) => say(describe(it)),
    });
    const stabilized = recoveries.every(({ standing }) => standing === "legitimate");
    const processes = run.observer.processes.map((process) => ({
      peer: run.nameOf(run.plan.hosts[process.id]),
      process,
    }));
    Deno.exitCode = stabilized ? EXIT.ok : EXIT.failed;
    if (json) {
      printJson({
        protocol: protocol.name,
        size,
        peers: run.peers.length,
        seed,
        stabilized,
        recoveries,
        processes,
      });
    } else {
      printTable(
        ["PROCESS", "PEER", "STATE"],
        processes.map(({ peer, process }) => [`p${process.id}`, peer, describeProcess(process)]),
      );
    }
    if (keep) await follow(stage, run, signal, say);
  } finally {
    // If this fails too, the first cause says more, and the peers end a run that nobody watches.
    await run.stop().catch(() => {});
  }
}

function describe({ struck, standing, ms, moves }: Recovery): string {
  const cause = struck > 0
    ? `Chaos corrupted ${count(struck, "process", "processes")}`
    : "From an arbitrary state";
  return `${cause}: ${OUTCOMES[standing]} ${describeEffort(moves, ms)}.`;
}

function describeEffort(moves: number, ms: number): string {
  return `${count(moves, "move")} and ${(ms / 1000).toFixed(1)} s`;
}

async function canStrike(client: ApiClient, run: LiveRun): Promise<boolean> {
  const refuse = (cause: string): false => (note(`No faults will be tried: ${cause} --allow-chaos.`), false);
  if (run.corruptible.length === 0) return refuse("none of these peers has");
  return await client.get("/api/chaos").then(() => true, (error) => {
    if (error.code !== "chaos_not_allowed") throw error;
    return refuse("the peer at --api lacks");
  });
}

async function follow(
  stage: Stage,
  run: LiveRun,
  signal: AbortSignal,
  say: (line: string) => void,
): Promise<void> {
  note("It goes on until Ctrl-C.");
  let shown = run.observer.verdict;
  for await (const verdict of verdictsOf(stage, run, signal)) {
    if (verdict.began === shown?.began && verdict.standing === shown.standing) continue;
    const { standing, recovered, began } = shown = verdict;
    say(
      recovered
        ? `Legitimate, ${describeEffort(recovered.moves, recovered.at - began)} after the fault.`
        : `Now ${standing}.`,
    );
  }
}
