import { isIP } from "node:net";
import { type Command, Option } from "commander";
import { setNodeMeta } from "../../api/nodes/node-records.ts";
import { DEFAULT_WARN_BEFORE_MS } from "../../api/warnings/warnings.ts";
import { formatDuration, parseDuration } from "../../base/duration.ts";
import { badInput, mustBe } from "../../base/errors.ts";
import { isLoopback } from "../../base/origins.ts";
import { splitEndpoint } from "../../formats/consul/service.ts";
import { offerProtocol } from "../../kit/live/host.ts";
import type { Peer } from "../../peer/peer.ts";
import { ApiServer } from "../../platform/deno/api-server.ts";
import { refuseExposure } from "../../platform/exposure.ts";
import type { ApiLimitOptions, PeerLimitOptions } from "../../platform/limit-options.ts";
import { type ListenAddress, parseAddress } from "../../platform/server/address.ts";
import { openDataFolder } from "../../platform/server/data-folder.ts";
import { joinFromServer } from "../../platform/server/join.ts";
import { clientLimits, connectionLimits } from "../../platform/server/limits.ts";
import { Snapshots } from "../../platform/server/snapshots.ts";
import { LINK_KINDS, type LinkKind } from "../../transport/card.ts";
import { DEFAULT_HTTP, hostCommand, type HostOptions } from "../host-options.ts";
import { withPeerLimits } from "../limit-flags.ts";
import { createLog, withLogOptions } from "../log.ts";
import { examples, repeated, wholeNumber } from "../options.ts";
import { print } from "../output.ts";
import { parsePairs } from "../pairs.ts";
import { hostOf } from "../peer-process.ts";
import { loadProtocols } from "../protocol/load.ts";
import type { Reloads } from "../reloads.ts";
import { reloadedTls, type TlsOptions, withTlsOptions } from "../secrets/tls-options.ts";
import { tokenOf, warnOfPlainApi, withTokenOptions } from "../secrets/token-options.ts";
import { requireFolder, ServicesFolder } from "../services/services-folder.ts";
import { runServer, whenAborted } from "../stopping.ts";
import { typedPath } from "../typed-path.ts";

interface Options extends HostOptions, TlsOptions, PeerLimitOptions, ApiLimitOptions {
  readonly http?: string;
  readonly dns?: string;
  readonly dnsNear?: true;
  readonly dnsRecursor?: string;
  readonly allowQueryToken?: true;
  readonly nodeMeta?: readonly string[];
  readonly transport?: LinkKind;
  readonly name?: string;
  readonly listen?: string;
  readonly advertise?: string;
  readonly capacity?: number;
  readonly throughput?: number;
  readonly services?: string;
  readonly protocol?: readonly string[];
  readonly warnBefore: string;
}

const DNS_PORT = 53;

export function addPeerCommand(program: Command): void {
  const command = hostCommand(program, "peer")
    .description("run one peer, with its HTTP API")
    .option("--http <address>", `where the HTTP API listens (default: ${DEFAULT_HTTP})`)
    .option("--services <folder>", "keep its records in step with the files here, in any format of import")
    .option(
      "--warn-before <duration>",
      "warn this long before its token or certificate expires",
      formatDuration(DEFAULT_WARN_BEFORE_MS),
    )
    .option("--dns <address>", "answer DNS queries for NAME.service.coppice here, such as 127.0.0.1:8600")
    .option("--dns-near", "with --dns, answer with the nearest instances first")
    .option(
      "--dns-recursor <address>",
      "with --dns, a resolver that gives the addresses of endpoints' host names",
    )
    .option("--allow-query-token", "on Consul's routes, also take a token as ?token=")
    .option(
      "--protocol <protocol>",
      "take part in runs of this one: a built-in name or a module; may be repeated",
      repeated,
    )
    .option("--name <name>", "shown in lists of peers")
    .option("--node-meta <key=value>", "describes its node to Consul's clients; may be repeated", repeated)
    .option("--listen <address>", "where other peers' links are accepted (default: a free loopback port)")
    .option("--advertise <url>", "the address that other peers dial, if it is not --listen")
    .addOption(new Option("--transport <kind>", "allow only this kind of link").choices(LINK_KINDS))
    .option("--capacity <nodes>", "its share of the tree is in proportion to this", wholeNumber("--capacity"))
    .option(
      "--throughput <reads>",
      "how many a second it offers to serve (default: a tenth of --capacity)",
      wholeNumber("--throughput"),
    );
  withPeerLimits(command);
  withLogOptions(withTlsOptions(withTokenOptions(command), "those of --http and --listen that are given"))
    .addHelpText(...examples(
      "peer --join http://127.0.0.1:7400",
      "peer --join http://127.0.0.1:7400 --http 127.0.0.1:7402 --data ./peer-2",
      "peer --join https://signal.example.org --token-file peer.token --listen 10.0.0.5:7402",
    ))
    .action((options: Options) => runServer((stopping, reloads) => runPeer(options, stopping, reloads)));
}

async function runPeer(options: Options, stopping: AbortSignal, reloads: Reloads): Promise<void> {
  const log = createLog(options);
  const [token, tls] = [tokenOf(options), reloadedTls(options, reloads, log)];
  if (tls && !options.http && !options.listen) {
    throw badInput("--tls-cert covers --http and --listen; give at least one of them");
  }
  if (options.dnsNear && !options.dns) throw badInput("--dns-near needs --dns");
  if (options.dnsRecursor && !options.dns) throw badInput("--dns-recursor needs --dns");
  const meta = parsePairs(options.nodeMeta ?? [], "--node-meta");
  const http = parseAddress(options.http ?? DEFAULT_HTTP, "--http");
  refuseExposure(
    { "--http": http.host },
    { keyed: token !== undefined, insecure: options.insecure },
    "--token",
  );
  if (token && !tls) warnOfPlainApi(http, log);
  const warnBeforeMs = parseDuration(options.warnBefore, "--warn-before");
  const [data, folder] = [options.data, options.services].map((path) => path && typedPath(path));
  if (folder !== undefined) await requireFolder(folder);
  const protocols = await loadProtocols(options.protocol ?? []);

  await using dns = options.dns === undefined ? null : await listenForDns(options.dns, options);
  await using api = new ApiServer(http, {
    allowHosts: options.allowHost,
    allowQueryToken: options.allowQueryToken,
    limits: clientLimits(options),
    connections: connectionLimits(options),
    tls: options.http ? tls : undefined,
  });
  await api.listening;
  using cleanUp = new DisposableStack();
  let snapshots: Snapshots | undefined;
  await using peer = await joinFromServer(options.join, {
    ...options,
    host: true,
    token,
    tls: options.listen ? tls : undefined,
    data,
    log,
    signal: stopping,
  }, async (path) => {
    const store = await openDataFolder(path);
    snapshots = cleanUp.use(new Snapshots(path, store));
    return store;
  }) as Peer;
  for (const { protocol, digest } of protocols) offerProtocol(peer, protocol, { digest });
  await setNodeMeta(peer, meta);
  await using services = folder === undefined ? undefined : await ServicesFolder.follow(folder, peer);

  const { transport: { credentials }, context: { clock } } = peer.core;
  if (options.tokenFile !== undefined) reloads.add("token", log, () => credentials!.renew(clock));
  if (services) reloads.add("services", log, () => services.reload());
  const left = new AbortController();
  api.serve(
    peer,
    hostOf({ peer, reloads, warnBeforeMs, tls, data, snapshots, services, onLeft: () => left.abort() }),
  );
  dns?.serve(peer);
  if (dns) print(`DNS at ${dns.address.host}:${dns.address.port}`);
  print(`Peer ${peer.id} has joined. HTTP API at ${api.url}`);
  await whenAborted(AbortSignal.any([stopping, left.signal]));
}

async function listenForDns(text: string, { insecure, dnsNear, dnsRecursor }: Options) {
  const address = parseAddress(text, "--dns");
  if (!isLoopback(address.host) && !insecure) {
    throw badInput(
      `--dns ${address.host} reaches beyond this machine, and DNS carries no token, so anyone could look names up. ` +
        "Keep it on loopback, or add --insecure",
    );
  }
  // Loading the DNS library would slow the start of every command.
  const { DnsServer } = await import("../../platform/deno/dns-server.ts");
  const { recursorAt } = await import("../../platform/deno/dns-recursor.ts");
  const recursor = dnsRecursor === undefined ? undefined : recursorAt(parseRecursor(dnsRecursor));
  return DnsServer.listen(address, { near: dnsNear, recursor });
}

/** It must be an address, since there is nothing to look a name up with. */
function parseRecursor(text: string): ListenAddress {
  const { address, port } = splitEndpoint(text);
  const version = isIP(address);
  if (version === 0) throw mustBe("--dns-recursor", "an IP address, such as 127.0.0.1 or 10.0.0.2:53", text);
  return { host: version === 6 ? `[${address}]` : address, port: port || DNS_PORT };
}
