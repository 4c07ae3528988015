import { basename, dirname } from "node:path";
import type { Command } from "commander";
import { isLoopback, isLoopbackOrigin } from "../../base/origins.ts";
import { DEFAULT_CAPACITY } from "../../peer/options.ts";
import { peerSettings, type PeerVariables } from "../../platform/edge/settings.ts";
import { refuseExposure } from "../../platform/exposure.ts";
import { joinRefusal } from "../../platform/join-refusal.ts";
import { isWildcard, type ListenAddress, localUrl, parseAddress } from "../../platform/server/address.ts";
import { workerScript } from "../built.ts";
import { claimAddress } from "../claim-address.ts";
import { DEFAULT_HTTP, hostCommand, type HostOptions } from "../host-options.ts";
import { createLog, withLogOptions } from "../log.ts";
import { examples, repeated, wholeNumber } from "../options.ts";
import { print } from "../output.ts";
import { tokenOf, warnOfPlainApi, withTokenOptions } from "../secrets/token-options.ts";
import { runServer } from "../stopping.ts";
import { typedPath } from "../typed-path.ts";
import { startWorker } from "../workerd/local-worker.ts";

interface Options extends HostOptions {
  readonly http: string;
  readonly name?: string[];
  readonly advertise?: string;
  readonly allowOrigin?: string[];
  readonly capacity: number;
  readonly protocol?: string[];
}

/** Longer than a peer takes to hand its nodes over. */
const LEAVE_MS = 6_000;

export function addEdgeCommand(program: Command): void {
  const command = hostCommand(program, "edge")
    .description("run an edge peer in a local workerd, with the same HTTP API")
    .option("--http <address>", "where the HTTP API and other peers' links are accepted", DEFAULT_HTTP)
    .option("--name <name>", 'the name of its object (default: "edge"); repeat it to run several', repeated)
    .option("--protocol <name>", "take part in runs of this built-in protocol; may be repeated", repeated)
    .option("--advertise <url>", "the address that other peers dial, if it is not --http")
    .option(
      "--allow-origin <url>",
      "without a key, let pages of this origin link to it; may be repeated",
      repeated,
    )
    .option(
      "--capacity <nodes>",
      "its share of the tree is in proportion to this",
      wholeNumber("--capacity"),
      DEFAULT_CAPACITY.edge,
    );
  withLogOptions(withTokenOptions(command))
    .addHelpText(...examples(
      "edge --join http://127.0.0.1:7400",
      "edge --join http://127.0.0.1:7400 --http 127.0.0.1:7410 --data ./edge --name east --name west",
      "edge --join https://signal.example.org --token-file edge.token",
    ))
    .action((options: Options) => runServer((stopping) => runEdge(options, stopping)));
}

async function runEdge(options: Options, stopping: AbortSignal): Promise<void> {
  const log = createLog(options);
  const token = tokenOf(options);
  const protection = { keyed: token !== undefined, insecure: options.insecure };
  const wanted = parseAddress(options.http, "--http");
  refuseExposure({ "--http": wanted.host }, protection, "--token");
  if (token) warnOfPlainApi(wanted, log);
  const address = await claimAddress(wanted);
  const tokenFile = options.tokenFile && typedPath(options.tokenFile);
  const variables = {
    ...variablesOf(options, address),
    COPPICE_TOKEN: typeof token === "string" ? token : undefined,
    COPPICE_TOKEN_FILE: tokenFile && basename(tokenFile),
  };
  // Bad settings are refused here, before any process starts.
  const { join, allowOrigins, stopKey } = peerSettings(variables);
  joinRefusal(protection, allowOrigins);

  await using worker = await startWorker({
    worker: "peer",
    script: await workerScript("peer"),
    address,
    variables,
    tokenFolder: tokenFile && dirname(tokenFile),
    data: options.data && typedPath(options.data),
    reachesOut: !isLoopback(address.host) || !join.every(isLoopbackOrigin),
    log,
  });
  type Health = { peers: { name: string; id: string }[] };
  const { peers } = await worker.client.request<Health>("GET", "/healthz", { signal: stopping });
  for (const [i, { name, id }] of peers.entries()) {
    print(`Edge peer ${id} has joined. HTTP API at ${worker.url}${i === 0 ? "" : `/peers/${name}`}`);
  }
  await worker.runUntil(stopping);
  await worker.client.request("POST", `/stop/${stopKey}`, { timeoutMs: LEAVE_MS });
}

function variablesOf(options: Options, address: ListenAddress): Omit<PeerVariables, "TOKENS"> {
  return {
    COPPICE_JOIN: options.join.join(),
    COPPICE_INSECURE: String(options.insecure ?? false),
    COPPICE_NAME: options.name?.join(),
    COPPICE_ADVERTISE: options.advertise ?? (isWildcard(address) ? undefined : localUrl("ws", address)),
    COPPICE_ALLOW_HOST: [address.host, ...options.allowHost ?? []].join(),
    COPPICE_ALLOW_ORIGIN: options.allowOrigin?.join(),
    COPPICE_ALLOW_CHAOS: String(options.allowChaos ?? false),
    COPPICE_CAPACITY: String(options.capacity),
    COPPICE_ZONE: options.zone,
    COPPICE_PROTOCOL: options.protocol?.join(),
    COPPICE_PERIOD: options.period,
    // Without a data folder it never comes back.
    COPPICE_RESTART_GRACE: options.data === undefined ? "0s" : options.restartGrace,
    COPPICE_LOG_LEVEL: options.logLevel,
    COPPICE_STOP_KEY: crypto.randomUUID(),
  };
}
