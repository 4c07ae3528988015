import type { Settings } from "../../signaling/protocol.ts";
import { requireRight } from "../auth/grant.ts";
import type { PeerContext } from "../base/context.ts";
import { Counters } from "../base/counters.ts";
import { parsePeriod } from "../base/duration.ts";
import { badInput, CoppiceError, messageOf, mustBe } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { randomWord } from "../base/random.ts";
import { abortable, Scheduler } from "../base/scheduler.ts";
import { isolated } from "../base/uncaught.ts";
import type { Member } from "../overlay/member.ts";
import { checkName, checkText } from "../registry/model/registration.ts";
import type { Card } from "../transport/card.ts";
import { SignalingClient } from "../transport/signaling-client.ts";
import { Transport } from "../transport/transport.ts";
import type { PeerCore } from "./core.ts";
import type { GuestPeer } from "./guest-peer.ts";
import { allowsChaos, type Experiments, loadCalling, type PeerOptions, type PeerPorts } from "./options.ts";
import { Peer } from "./peer.ts";

/** A peer that joined with `host: false`. */
export type Guest = Peer<GuestPeer>;

/**
 * Each platform's `join`. With `host: false` the peer is a guest: no member, and host to no nodes. So is one whose
 * token lacks the right `host`.
 */
export interface Join<Options> {
  (signaling: string | readonly string[], options?: Options & { readonly host?: true }): Promise<Peer>;
  (signaling: string | readonly string[], options: Options & { readonly host: false }): Promise<Guest>;
  (
    signaling: string | readonly string[],
    options?: Options & { readonly host?: boolean },
  ): Promise<Peer<PeerCore>>;
}

/** What hosts and guests have in common: all up to the transport. `enter` does the rest. */
export async function start<Core extends PeerCore>(
  urls: readonly string[],
  ports: PeerPorts,
  options: PeerOptions,
  guest: boolean,
  enter: (
    context: PeerContext,
    transport: Transport,
    settings: Settings,
    remembered: Member[],
    experiments: Experiments | null,
  ) => Promise<Core>,
): Promise<Peer<Core>> {
  const { id, kind, random, listener, memory, credentials } = ports;
  const log = isolated(options.log ?? (() => {}));
  const clock = new Scheduler(ports.clock, (error) => {
    log("error", "internal error", {
      error: messageOf(error),
      stack: error instanceof Error ? error.stack : undefined,
    });
  }, log);
  let servers: SignalingClient[] = [];
  let transport: Transport | undefined;
  const release = async (): Promise<void> => {
    transport?.close();
    for (const server of servers) server.close();
    clock.stop();
    memory?.close();
    await Promise.all([listener?.close(), ports.rtc?.close()]);
    await ports.release?.();
  };

  try {
    checkOptions(urls, ports, options);
    const links = options.transport ? [options.transport] : [...ports.links];
    const card: Card = {
      id,
      session: randomWord(random, 6),
      kind,
      address: guest ? null : listener?.url ?? null,
      links,
      guest,
      ...(credentials && { key: credentials.key.publicKey }),
    };
    if (credentials) {
      memory?.keepRevocations(credentials.tokens, { clock, log });
      if (!guest) requireRight(credentials.grantInForce(), "host");
      credentials.start(clock, log);
    }
    servers = urls.map((url) => new SignalingClient(url, card, ports, clock, log));
    const remembered = memory?.recall();
    const settings = await abortable(firstSettings(servers, remembered?.settings), options.signal);
    const isExperimental = !guest && (allowsChaos(options, settings) || settings.rules === "published");
    const experiments = isExperimental ? ports.experiments ?? await import("./experiments.ts") : null;
    const periodMs = parsePeriod(options.period ?? settings.periodMs);
    const context: PeerContext = {
      id,
      session: card.session,
      periodMs,
      clock,
      random,
      log,
      counters: new Counters(),
    };
    for (const { lastError } of servers) {
      if (lastError) log("warn", "joining without a signaling server", { reason: lastError.message });
    }

    transport = new Transport(context, card, servers, ports);
    const core = await abortable(
      enter(context, transport, settings, remembered?.members ?? [], experiments),
      options.signal,
    );
    // The members may have told it what signaling did not know.
    credentials?.grantInForce();
    return new Peer(core, release, () => loadCalling(ports));
  } catch (error) {
    await release();
    throw error;
  }
}

/** A peer that has been in the overlay before needs no server to find it again, unless one turns it away. */
async function firstSettings(
  servers: readonly SignalingClient[],
  remembered: Settings | undefined,
): Promise<Settings> {
  try {
    return (await Promise.any(servers.map((server) => server.start()))).settings;
  } catch (error) {
    const errors: CoppiceError[] = (error as AggregateError).errors;
    const refusal = errors.find(({ code }) => code !== "signaling_unreachable");
    if (refusal || !remembered) throw refusal ?? errors[0];
    return remembered;
  }
}

function checkOptions(
  urls: readonly string[],
  { kind, links }: PeerPorts,
  { name, zone, period, capacity, throughput, transport }: PeerOptions,
): void {
  if (urls.length === 0) throw badInput("give the address of at least one signaling server");
  if (name !== undefined) checkName(name);
  if (zone !== undefined && !(checkText(zone, "zone").trim() && zone.length <= LIMITS.zoneCharacters)) {
    throw mustBe("the zone", `a name of 1 to ${LIMITS.zoneCharacters} characters`, zone);
  }
  if (period !== undefined) parsePeriod(period);
  if (capacity !== undefined && !(Number.isFinite(capacity) && capacity >= 1)) {
    throw badInput("the capacity must be a number, at least 1");
  }
  if (throughput !== undefined && !(Number.isFinite(throughput) && throughput >= 1)) {
    throw badInput("the throughput must be a number of requests a second, at least 1");
  }
  if (transport && !links.includes(transport)) {
    throw badInput(`a ${kind} peer can link by ${links.join(" or ")}, not by ${transport}`);
  }
}
