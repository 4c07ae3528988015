import { type Command, Option } from "commander";
import { badInput } from "../../base/bad-input.ts";
import { isLoopback } from "../../base/origins.ts";
import { DEFAULT_RESTART_GRACE } from "../../peer/options.ts";
import { ApiServer } from "../../platform/deno/api-server.ts";
import { refuseExposure } from "../../platform/exposure.ts";
import { parseAddress } from "../../platform/server/address.ts";
import { join } from "../../platform/server/join.ts";
import { LINK_KINDS, type LinkKind } from "../../transport/card.ts";
import { createLog, type LogOptions, withLogOptions } from "../log.ts";
import { examples, repeated, wholeNumber } from "../options.ts";
import { print } from "../output.ts";
import { tlsOf, type TlsOptions, withTlsOptions } from "../secrets/tls-options.ts";
import { tokenOf, type TokenOptions, warnOfPlainApi, withTokenOptions } from "../secrets/token-options.ts";
import { runUntilStopped, whenAborted } from "../stopping.ts";
import { typedPath } from "../typed-path.ts";

interface Options extends LogOptions, TokenOptions, TlsOptions {
  readonly join: string[];
  readonly http?: string;
  readonly dns?: string;
  readonly allowHost?: string[];
  readonly data?: string;
  readonly period?: string;
  readonly allowChaos?: true;
  readonly transport?: LinkKind;
  readonly name?: string;
  readonly listen?: string;
  readonly advertise?: string;
  readonly capacity?: number;
  readonly throughput?: number;
  readonly restartGrace: string;
}

const DEFAULT_HTTP = "127.0.0.1:7401";

export function addPeerCommand(program: Command): void {
  const command = program.command("peer")
    .description("run one peer, with its HTTP API")
    .requiredOption("--join <url>", "a signaling server; may be repeated", repeated)
    .option("--http <address>", `where the HTTP API listens (default: ${DEFAULT_HTTP})`)
    .option(
      "--allow-host <name>",
      "without a key, a DNS name that the HTTP API answers to; may be repeated",
      repeated,
    )
    .option("--dns <address>", "answer DNS queries for NAME.service.coppice here, such as 127.0.0.1:8600")
    .option("--data <folder>", "keep the peer's identity and records here, across restarts")
    .option(
      "--restart-grace <duration>",
      "with --data, how long its records stay after it stops",
      DEFAULT_RESTART_GRACE,
    )
    .option("--name <name>", "shown in lists of peers")
    .option("--listen <address>", "where other peers' links are accepted (default: a free loopback port)")
    .option("--advertise <url>", "the address that other peers dial, if it is not --listen")
    .addOption(new Option("--transport <kind>", "allow only this kind of link").choices(LINK_KINDS))
    .option("--capacity <nodes>", "its share of the tree is in proportion to this", wholeNumber("--capacity"))
    .option(
      "--throughput <reads>",
      "how many a second it offers to serve (default: a tenth of --capacity)",
      wholeNumber("--throughput"),
    )
    .option("--period <duration>", "the unit of its timings (default: the overlay's)")
    .option("--allow-chaos", "let chaos experiments damage this peer");
  withLogOptions(withTlsOptions(withTokenOptions(command), "those of --http and --listen that are given"))
    .addHelpText(
      "after",
      examples(
        "peer --join http://127.0.0.1:7400",
        "peer --join http://127.0.0.1:7400 --http 127.0.0.1:7402 --data ./peer-2",
        "peer --join https://signal.example.org --token-file peer.token --listen 10.0.0.5:7402",
      ),
    )
    .action((options: Options) => runUntilStopped((stopping) => runPeer(options, stopping)));
}

async function runPeer(options: Options, stopping: AbortSignal): Promise<void> {
  const log = createLog(options);
  const [token, tls] = [tokenOf(options), tlsOf(options)];
  if (tls && !options.http && !options.listen) {
    throw badInput("--tls-cert covers --http and --listen; give at least one of them");
  }
  const http = parseAddress(options.http ?? DEFAULT_HTTP, "--http");
  refuseExposure(
    { "--http": http.host },
    { keyed: token !== undefined, insecure: options.insecure },
    "--token",
  );
  if (token && !tls) warnOfPlainApi(http, log);

  await using dns = options.dns === undefined ? null : await listenForDns(options.dns, options.insecure);
  await using api = new ApiServer(http, {
    allowHosts: options.allowHost,
    tls: options.http ? tls : undefined,
  });
  await api.listening;
  await using peer = await join(options.join, {
    ...options,
    host: true,
    token,
    tls: options.listen ? tls : undefined,
    data: options.data && typedPath(options.data),
    log,
    signal: stopping,
  });
  api.serve(peer);
  dns?.serve(peer);
  if (dns) print(`DNS at ${dns.address.host}:${dns.address.port}`);
  print(`Peer ${peer.id} has joined. HTTP API at ${api.url}`);
  await whenAborted(stopping);
}

async function listenForDns(text: string, insecure: boolean | undefined) {
  const address = parseAddress(text, "--dns");
  if (!isLoopback(address.host) && !insecure) {
    throw badInput(
      `--dns ${address.host} reaches beyond this machine, and DNS carries no token, so anyone could look names up. ` +
        "Keep it on loopback, or add --insecure",
    );
  }
  // Loading the DNS library would slow the start of every command.
  const { DnsServer } = await import("../../platform/deno/dns-server.ts");
  return DnsServer.listen(address);
}
