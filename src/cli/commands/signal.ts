import { type Command, Option } from "commander";
import type { SignalingOptions } from "../../../signaling/app.ts";
import { badInput, messageOf, unsupported } from "../../base/errors.ts";
import { signalingSettings, type SignalingVariables } from "../../platform/edge/settings.ts";
import { refuseExposure } from "../../platform/exposure.ts";
import type { ConnectionLimitOptions } from "../../platform/limit-options.ts";
import { parseAddress } from "../../platform/server/address.ts";
import { startSignaling } from "../../platform/server/signaling-server.ts";
import { siteAssets } from "../../platform/site-assets.ts";
import { siteFiles, workerScript } from "../built.ts";
import { claimAddress } from "../claim-address.ts";
import { withSignalingLimits } from "../limit-flags.ts";
import { createLog, type LogOptions, withLogOptions } from "../log.ts";
import { examples, repeated, rulesOption } from "../options.ts";
import { note, print } from "../output.ts";
import type { Reloads } from "../reloads.ts";
import { reloadedTls, tlsOf, type TlsOptions, withTlsOptions } from "../secrets/tls-options.ts";
import { runServer, whenAborted } from "../stopping.ts";
import { startWorker } from "../workerd/local-worker.ts";

interface SignalOptions extends TlsOptions, LogOptions, ConnectionLimitOptions {
  readonly overlay?: string[];
  readonly insecure?: true;
  readonly listen: string;
  readonly period: string;
  readonly allowOrigin?: string[];
  readonly allowChaos?: true;
  readonly index?: string[];
  readonly rules: string;
  readonly stun?: string[];
  readonly turn?: string[];
  readonly turnSecret?: string;
  readonly turnOnly?: true;
  readonly metricsSecret?: string;
  readonly edge?: true;
}

export function addSignalCommand(program: Command): void {
  const command = program.command("signal")
    .description("run the signaling server, which introduces peers to each other and serves the console")
    .option("--listen <address>", "where to listen", "127.0.0.1:7400")
    .option(
      "--overlay <id>",
      'carry the keyed overlay that "coppice init" named; may be repeated',
      overlayIds,
    )
    .option("--insecure", "serve other machines without a key, so that anyone who reaches it can join")
    .option("--period <duration>", "the unit of the overlay's timings", "1s")
    .option("--allow-origin <url>", "without a key, let pages of this origin join; may be repeated", repeated)
    .option("--allow-chaos", "let the console's tabs accept chaos")
    .option("--index <attributes>", "attributes to index, such as os,cores", repeated)
    .addOption(rulesOption())
    .option("--stun <url>", "a STUN server for WebRTC, such as stun:HOST:3478; may be repeated", repeated)
    .option("--turn <url>", "a TURN server for WebRTC, such as turn:HOST:3478; may be repeated", repeated)
    .addOption(
      new Option("--turn-secret <secret>", "the TURN server's shared secret").env("COPPICE_TURN_SECRET"),
    )
    .option("--turn-only", "send every WebRTC link through TURN")
    .addOption(
      new Option("--metrics-secret <secret>", "lets whoever sends it as a bearer token read /metrics")
        .env("COPPICE_METRICS_SECRET"),
    )
    .option("--edge", "run it as a Worker in a local workerd");
  withLogOptions(withTlsOptions(withSignalingLimits(command), "--listen"))
    .addHelpText(...examples(
      "signal",
      "signal --index os,cores --allow-origin https://app.example.org",
      "signal --edge",
      "signal --listen 0.0.0.0:7400 --overlay ID --tls-cert chain.pem --tls-key key.pem",
    ))
    .action((options: SignalOptions) =>
      runServer((stopping, reloads) => (options.edge ? signalInWorkerd : signal)(options, stopping, reloads))
    );
}

/** An unset shell variable must not quietly make the server keyless. */
function overlayIds(id: string, earlier?: readonly string[]): string[] {
  if (/^[\s,]*$/.test(id)) {
    throw badInput('--overlay is empty; "coppice init" prints the id');
  }
  return repeated(id, earlier);
}

/** Both kinds of server read their settings from these, so they cannot differ. */
function variablesOf(options: SignalOptions): SignalingVariables {
  return {
    COPPICE_OVERLAY: options.overlay?.join(),
    COPPICE_INSECURE: String(options.insecure ?? false),
    COPPICE_PERIOD: options.period,
    COPPICE_ALLOW_ORIGIN: options.allowOrigin?.join(),
    COPPICE_ALLOW_CHAOS: String(options.allowChaos ?? false),
    COPPICE_INDEX: options.index?.join(),
    COPPICE_RULES: options.rules,
    COPPICE_STUN: options.stun?.join(),
    COPPICE_TURN: options.turn?.join(),
    COPPICE_TURN_SECRET: options.turnSecret,
    COPPICE_TURN_ONLY: String(options.turnOnly ?? false),
    COPPICE_MAX_CONNECTIONS: options.maxConnections?.toString(),
    COPPICE_MAX_CONNECTIONS_PER_ADDRESS: options.maxConnectionsPerAddress?.toString(),
    COPPICE_METRICS_SECRET: options.metricsSecret,
    COPPICE_LOG_LEVEL: options.logLevel,
  };
}

async function signal(options: SignalOptions, stopping: AbortSignal, reloads: Reloads): Promise<void> {
  const log = createLog(options);
  const settings = signalingSettings(variablesOf(options));
  await using server = await startSignaling({
    ...settings,
    listen: options.listen,
    tls: reloadedTls(options, reloads, log),
    assets: lazySite(),
    log,
  });
  print(`Signaling and the console at ${server.url}`);
  await whenAborted(stopping);
}

async function signalInWorkerd(options: SignalOptions, stopping: AbortSignal): Promise<void> {
  if (tlsOf(options)) {
    throw unsupported("--edge takes no certificate; put a TLS proxy in front");
  }
  const [address, variables] = [parseAddress(options.listen, "--listen"), variablesOf(options)];
  const { overlays = [], insecure } = signalingSettings(variables);
  refuseExposure({ "--listen": address.host }, { keyed: overlays.length > 0, insecure }, "--overlay");
  await using worker = await startWorker({
    worker: "signaling",
    script: await workerScript("signaling"),
    address: await claimAddress(address),
    variables: { ...variables },
    reachesOut: false,
    log: createLog(options),
  });
  // A bad setting shows here.
  await worker.client.get("/healthz");
  print(`Signaling and the console, in workerd, at ${worker.url}`);
  await worker.runUntil(stopping);
}

/** A checkout has to build the files, which waits for the first request so that the server starts at once. */
function lazySite(): SignalingOptions["assets"] {
  let site: Promise<ReturnType<typeof siteAssets>> | undefined;
  return async (request) => {
    try {
      return (await (site ??= siteFiles().then(siteAssets)))(request);
    } catch (error) {
      site = undefined;
      note(`error: the console could not be built: ${messageOf(error)}`);
      return new Response("The console could not be built; the server's log says why.\n", { status: 500 });
    }
  };
}
