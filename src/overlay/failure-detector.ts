import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import type { PeerContext } from "../base/context.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import { pick, sample } from "../base/random.ts";
import { PERIODS, retryUnitMs } from "../base/timings.ts";
import { messageKind, type Sender } from "../transport/messenger.ts";
import type { Transport } from "../transport/transport.ts";
import { Count } from "../transport/wire.ts";
import type { Geography } from "./geography/geography.ts";
import { TidingsSchema } from "./geography/places.ts";
import type { Gossip } from "./gossip.ts";
import { type Member, MemberSchema } from "./member.ts";
import type { MemberTable } from "./member-table.ts";

/** `you` is how a member learns that it is suspected, in time to refute it. */
const ProbeSchema = v.object({
  me: MemberSchema,
  you: v.nullable(MemberSchema),
  digest: v.number(),
  nodes: Count,
  /** By the clock of the ping's sender. The pong hands it back. Like `places`, a released peer gives none. */
  sentAt: v.optional(v.number()),
  places: v.optional(TidingsSchema),
});
type Probe = v.InferOutput<typeof ProbeSchema>;
const PING = messageKind("ping", ProbeSchema);
const PONG = messageKind("pong", ProbeSchema);

const SUSPECTS_SOUGHT = 32;
const HELPERS = 3;
const RETRIES_PER_PULSE = 2;
const MAX_SELF_DOUBT = 3;

/** SWIM's probes, direct and through other peers, with Lifeguard's self-doubt. */
export class FailureDetector {
  /** How many nodes each member last said that it hosts. */
  readonly loads = new Map<PeerId, number>();

  /** All three hold attentive time. */
  readonly #overdueAt = new Map<PeerId, number>();
  readonly #probes = new Map<PeerId, { readonly since: number; retryAt: number; lostLink?: true }>();
  readonly #suspectedSince = new Map<PeerId, number>();
  /** The members whose link closed, or that were reported dead, and that have not answered since. */
  readonly #dropped = new Set<PeerId>();
  /** The entries of those that were said to be dead, and have a moment to deny it. */
  readonly #accused = new WeakSet<Member>();
  /** Raised by signs that this peer is the slow one. It stretches every wait. */
  #selfDoubt = 0;
  /** Members take turns in the order of their ids, so that each is probed, and timed, within one round. */
  #lastInTurn: PeerId;
  #retriedAt = -Infinity;

  constructor(
    private readonly context: PeerContext,
    private readonly members: MemberTable,
    private readonly transport: Transport,
    private readonly heartbeat: Heartbeat,
    private readonly gossip: Gossip,
    private readonly geography: Geography,
    private readonly ownLoad: () => number,
  ) {
    this.#lastInTurn = context.id;
    const { messenger, links } = transport;
    messenger.on(PING, (ping, sender) => {
      this.#hear(ping);
      const pong = this.#probeFor(sender.id);
      // It would learn nothing from the very entry that it has just sent.
      if (pong.you === ping.me) pong.you = null;
      if (ping.sentAt !== undefined) pong.sentAt = ping.sentAt;
      if (ping.places) pong.places = geography.places.tidingsFor(sender.id, ping.places);
      // The ping may have come over a link that is draining, which must not be dialed again.
      messenger.note(sender.id, PONG, pong, links.to(sender.via) && sender.via);
    });
    messenger.on(PONG, (pong, sender) => this.#answered(pong, sender));
    messenger.stalled.on((peer) => this.probe(peer));
    links.opened.on(({ id, session, guest }) => {
      const known = members.get(id);
      // In a large overlay links come and go between members that have nothing to tell each other.
      const isRoutine = members.isLarge && known?.state === "alive" && known.session === session &&
        !this.#probes.has(id);
      if (!guest && !isRoutine) this.#ping(id);
    });
    links.lost.on((peer) => {
      this.#probeDropped(peer);
      const probe = this.#probes.get(peer);
      if (!probe) return;
      probe.lostLink = true;
      this.#countSilent();
    });
    links.unreachable.on((peer) => this.#hurry(peer));
    members.disputed.on((peer, saidDead) => saidDead ? this.#hearOfDeath(peer) : this.probe(peer));
    members.refuted.on(() => this.doubtSelf());
    members.changed.on(() => members.silent > 0 && this.#countSilent());
    members.forgotten.on((peer) => this.loads.delete(peer));
  }

  /** How long the oldest unanswered probe has been out. */
  get longestWaitMs(): number {
    const now = this.heartbeat.attentiveMs;
    return now - (this.#probes.values().next().value?.since ?? now);
  }

  probe(peer: PeerId): void {
    if (this.#awaitAnswer(peer)) this.#ping(peer, this.transport.router.nextHopTo(peer));
  }

  /** A ping for its time alone. None goes while an answer is late: it would time the load, and add to it. */
  measure(peer: PeerId): void {
    if (this.longestWaitMs >= PERIODS.askOthersAfter * this.context.periodMs) return;
    this.#timedPing(peer, peer, !this.members.isLarge);
  }

  /** Asks a member that was given up whether it is there after all. */
  knock(peer: PeerId): void {
    this.#ping(peer);
    this.#pingThroughOthers(peer, 1);
  }

  startProbes(): void {
    const { id, random } = this.context;
    const { ring } = this.members;
    const others = this.members.isLarge
      ? this.transport.links.peers().flatMap((peer) =>
        this.members.isLive(peer) ? this.members.get(peer)! : []
      )
      : this.members.liveOthers();
    // Those off the ring have no neighbour to watch them.
    const offRing = others.filter(({ position }) => position === null).map((member) => member.id);
    const inOrder = others.map((member) => member.id).sort();
    this.#lastInTurn = inOrder.find((peer) => peer > this.#lastInTurn) ?? inOrder[0] ?? id;
    const targets = [...ring.neighboursOf(id, 1), ...ring.neighboursOf(id, -1), this.#lastInTurn];
    for (const peer of [...targets, ...sample(random, offRing, 2)]) {
      // Among hundreds, some places are always changing, and asking for them would be most of the traffic.
      const hasPlaces = this.members.chorePeriods === 1 || peer === this.#lastInTurn;
      if (this.#awaitAnswer(peer)) this.#timedPing(peer, this.transport.router.nextHopTo(peer), hasPlaces);
    }
    for (const member of others) if (member.state === "suspect") this.probe(member.id);
    // A large table is only sampled for a suspicion that nobody is looking into.
    for (let i = 0; this.members.isLarge && i < SUSPECTS_SOUGHT; i++) {
      const member = this.members.get(pick(random, ring.entries).id);
      if (member?.state === "suspect" && !this.#accused.has(member)) this.probe(member.id);
    }
  }

  checkProbes(): void {
    const now = this.heartbeat.attentiveMs;
    for (const peer of this.#suspectedSince.keys()) {
      if (this.members.get(peer)?.state !== "suspect") this.#suspectedSince.delete(peer);
    }
    for (const [peer, { since }] of this.#probes) {
      const member = this.members.get(peer);
      if (!member || !this.members.isLive(peer)) {
        this.#probes.delete(peer);
        this.#dropped.delete(peer);
        continue;
      }
      const periodMs = Math.max(this.context.periodMs, member.periodMs);
      const patienceMs = periodMs * (1 + this.#selfDoubt / 2);
      if (now - since >= PERIODS.suspectAfter * patienceMs) this.members.declare(peer, "suspect");
      if (this.members.get(peer)?.state === "suspect" && !this.#suspectedSince.has(peer)) {
        this.#suspectedSince.set(peer, now);
      }
      if (now - (this.#suspectedSince.get(peer) ?? now) >= PERIODS.deadAfterSuspect * patienceMs) {
        this.members.declare(peer, "dead");
      }
    }
    this.#retryProbes(now);
    this.#countSilent();
  }

  /** False if one is awaited already, or none is due. */
  #awaitAnswer(peer: PeerId): boolean {
    if (this.#probes.has(peer) || peer === this.context.id || !this.members.isLive(peer)) return false;
    const since = this.heartbeat.attentiveMs;
    this.#probes.set(peer, { since, retryAt: since + PERIODS.askOthersAfter * this.context.periodMs });
    return true;
  }

  /** Only these few a period may carry places. The others come in storms, when peers are at their busiest. */
  #timedPing(peer: PeerId, via: PeerId, hasPlaces: boolean): void {
    const ping = this.#probeFor(peer);
    ping.sentAt = this.context.clock.now();
    if (hasPlaces) ping.places = this.geography.places.tidingsFor(peer);
    this.transport.messenger.note(peer, PING, ping, via);
  }

  #ping(peer: PeerId, via = peer): void {
    this.transport.messenger.note(peer, PING, this.#probeFor(peer), via);
  }

  /** A late answer may have been on its way while that member was giving this one up, so it counts a while longer. */
  #countSilent(): void {
    const now = this.heartbeat.attentiveMs;
    const longAgo = now - PERIODS.unreachableAfter * this.context.periodMs;
    for (const [peer, { since }] of this.#probes) if (since <= longAgo) this.#overdueAt.set(peer, now);
    for (const [peer, at] of this.#overdueAt) {
      if (at <= longAgo || !this.members.isLive(peer)) this.#overdueAt.delete(peer);
    }
    // A member whose link has closed may take this peer for crashed, and that verdict takes next to no time.
    const silent = new Set(this.#overdueAt.keys());
    for (const [peer, { lostLink }] of this.#probes) {
      if (lostLink && this.members.isLive(peer)) silent.add(peer);
    }
    this.members.silent = silent.size;
  }

  /** Rationed, since slowness is the likeliest cause, and a storm of probes would keep the overlay slow. */
  #retryProbes(now: number): void {
    // Pulses come five times a second however long the period is, so past a second some are skipped.
    if (now - this.#retriedAt < (retryUnitMs(this.context) - 1000) / 4) return;
    this.#retriedAt = now;
    const due = [...this.#probes].filter(([peer, { retryAt }]) =>
      retryAt <= now && this.members.isLive(peer)
    );
    for (const [peer, probe] of due.sort((a, b) => a[1].retryAt - b[1].retryAt).slice(0, RETRIES_PER_PULSE)) {
      probe.retryAt = now + Math.max(this.context.periodMs / 8, (now - probe.since) / 4);
      this.#ping(peer);
      // One that is still heard from is most likely busy, and each helper would add four packets to the load.
      const silentMs = this.context.clock.now() - (this.transport.messenger.heardAt(peer) ?? -Infinity);
      this.#pingThroughOthers(peer, silentMs < now - probe.since ? 1 : HELPERS);
    }
  }

  /** In a large overlay only those linked to a member ask it, and all believe the news unless it soon denies it. */
  #hearOfDeath(peer: PeerId): void {
    const { clock, periodMs } = this.context;
    if (this.transport.router.nextHopTo(peer) === peer) this.#probeDropped(peer);
    if (!this.members.isLarge) return;
    const accused = this.members.get(peer)!;
    this.#accused.add(accused);
    clock.after(PERIODS.deadAfterHearsay * periodMs, () => {
      if (this.members.get(peer) === accused) this.members.declare(peer, "dead");
    });
  }

  #probeDropped(peer: PeerId): void {
    if (!this.members.isLive(peer)) return;
    this.#dropped.add(peer);
    if (this.#probes.has(peer)) this.#ping(peer);
    else this.probe(peer);
  }

  #hurry(peer: PeerId): void {
    const { clock, periodMs } = this.context;
    if (!this.#probes.has(peer) || !this.#dropped.delete(peer)) return;
    const incarnation = this.members.get(peer)?.incarnation;
    const waitThen = (verdict: () => void): void => {
      this.#pingThroughOthers(peer, HELPERS);
      clock.after(PERIODS.confirmCrash * Math.min(periodMs, 1000) * (1 + this.#selfDoubt), () =>
        // A timer that fires late comes before the answers that arrived meanwhile.
        clock.soon(() => {
          const silent = this.#probes.has(peer) && !this.transport.links.to(peer);
          if (silent && this.members.get(peer)?.incarnation === incarnation) verdict();
        }));
    };
    waitThen(() => {
      this.members.declare(peer, "suspect");
      waitThen(() => this.members.declare(peer, "dead"));
    });
  }

  #answered(pong: Probe, { id, via }: Sender): void {
    const awaited = this.#probes.delete(id);
    const known = this.members.isLive(id);
    this.#dropped.delete(id);
    if (this.members.silent > 0) this.#countSilent();
    // A slow member's denial may be a round trip behind its answer.
    this.#suspectedSince.delete(id);
    this.#hear(pong);
    if (via === id && pong.sentAt !== undefined) {
      this.geography.noteRoundTrip(id, this.context.clock.now() - pong.sentAt);
    }
    if (awaited || !known || via === id) this.transport.router.learnRoute(id, via);
    if (awaited) this.#selfDoubt = Math.max(0, this.#selfDoubt - 1);
    if (pong.digest !== this.members.digest && this.members.isLive(id)) this.gossip.noticeDifference(id);
  }

  #hear({ me, you, nodes, places }: Probe): void {
    this.members.hear(me);
    if (you) this.members.hear(you);
    if (this.members.isLive(me.id)) this.loads.set(me.id, nodes);
    if (places) this.geography.places.hear(places);
  }

  #pingThroughOthers(peer: PeerId, count: number): void {
    const helpers = this.transport.links.peers().filter((id) =>
      id !== peer && this.members.get(id)?.state === "alive"
    );
    for (const helper of sample(this.context.random, helpers, count)) this.#ping(peer, helper);
  }

  #probeFor(peer: PeerId): Probe {
    const { self, digest } = this.members;
    return { me: self, you: this.members.valid(peer) ?? null, digest, nodes: this.ownLoad() };
  }

  doubtSelf(): void {
    this.#selfDoubt = Math.min(MAX_SELF_DOUBT, this.#selfDoubt + 1);
  }
}
