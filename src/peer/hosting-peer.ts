import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import type { HealthStatus, RecordRef } from "../../actors/record.ts";
import type { Settings } from "../../signaling/protocol.ts";
import type { PeerContext } from "../base/context.ts";
import { parseDuration } from "../base/duration.ts";
import { CoppiceError, messageOf } from "../base/errors.ts";
import { Heartbeat, type Routine } from "../base/heartbeat.ts";
import { Deadline, type WaitOptions } from "../base/retry.ts";
import { PERIODS } from "../base/timings.ts";
import { VERSION } from "../base/version.ts";
import type { Balancer } from "../overlay/balance/balancer.ts";
import { balancerOf } from "../overlay/balance/live-station.ts";
import type { Member } from "../overlay/member.ts";
import { Overlay } from "../overlay/overlay.ts";
import { HASHED, IN_KEY_ORDER } from "../overlay/placement.ts";
import {
  type Answer,
  checkCount,
  checkQuery,
  checkSelection,
  type Counted,
  type CountQuery,
  type Query,
  type Selection,
} from "../registry/model/query.ts";
import { type CheckedRegistration, DEFAULT_LINGER_MS } from "../registry/model/registration.ts";
import type { MemberOwner } from "../registry/owner/member-owner.ts";
import type { Feed } from "../registry/query/feed.ts";
import { Registry } from "../registry/registry.ts";
import type { Verdict } from "../registry/verify/protocol.ts";
import type { RepairReport } from "../registry/verify/repair.ts";
import { COPPICE_RULES } from "../runtime/rule-sets.ts";
import { procedure } from "../transport/calls.ts";
import type { Transport } from "../transport/transport.ts";
import { Channels, type NextHop } from "./channels/channels.ts";
import { GATEWAY_OF, nextHopOfMember } from "./channels/next-hop.ts";
import type { Chaos } from "./chaos/chaos.ts";
import { refuseOrders } from "./chaos/refusal.ts";
import type { Victim } from "./chaos/victim.ts";
import type { Completions, PeerCore, Standing } from "./core.ts";
import { heedDepartures } from "./departures.ts";
import type { MemberLocator } from "./distance/member-locator.ts";
import type { Extras } from "./extras.ts";
import type { Gateway } from "./guests/gateway.ts";
import type { HealthMonitor } from "./health/monitor.ts";
import { Inspector, type PeerView } from "./inspect/inspector.ts";
import type { Memory } from "./memory.ts";
import {
  allowsChaos,
  DEFAULT_CAPACITY,
  DEFAULT_RESTART_GRACE,
  type Experiments,
  NODES_PER_REQUEST,
  notLoaded,
  type PeerOptions,
  type PeerPorts,
} from "./options.ts";
import type { Instances } from "./pools/instances.ts";

/** How long joining and leaving wait for the others before they go ahead regardless. */
const SETTLE_MS = 5_000;

/** The layers of a peer that is a member, hosts nodes and owns records, and its way into and out of the overlay. */
export class HostingPeer implements PeerCore, Routine {
  readonly heartbeat: Heartbeat;
  readonly overlay: Overlay;
  readonly registry: Registry;
  readonly owner: MemberOwner;
  readonly inspector: Inspector;
  readonly channels: Channels;
  readonly nextHopTo: NextHop;
  readonly pools = new Set<Instances>();
  /** Like the health monitor and the gateway, null in a tab until one of them is needed. */
  extras: Extras | null = null;
  /** Set by the protocol kit, if that is loaded. */
  declare protocols: Victim["protocols"];
  /** How long the overlay keeps its records after it leaves, if it has a store. */
  restartGraceMs: number;

  readonly #memory: Memory | undefined;
  readonly #chaos: Chaos | null = null;
  readonly #balancer: Balancer | null;
  #health: HealthMonitor | null = null;
  #gateway: Gateway | null = null;
  #isLeaving = false;

  constructor(
    readonly context: PeerContext,
    readonly transport: Transport,
    readonly settings: Settings,
    readonly ports: PeerPorts,
    options: PeerOptions,
    experiments: Experiments | null,
  ) {
    this.#memory = ports.memory;
    this.restartGraceMs = parseDuration(options.restartGrace ?? DEFAULT_RESTART_GRACE, "the restart grace");
    const self: Member = {
      ...transport.card,
      name: options.name ?? `${ports.kind}-${context.id.slice(0, 4)}`,
      version: VERSION,
      periodMs: context.periodMs,
      capacity: options.capacity ?? DEFAULT_CAPACITY[ports.kind],
      indexes: settings.indexes,
      owns: false,
      position: null,
      incarnation: 0,
      state: "alive",
      graceMs: 0,
    };
    const heartbeat = this.heartbeat = new Heartbeat(context, this);
    transport.links.arriving.on(() => heartbeat.poke());
    const placement = options.placement ?? (this.#placesByChance ? HASHED : IN_KEY_ORDER);
    const countNodes = (): number => nodes.size;
    const overlay = this.overlay = new Overlay(
      context,
      self,
      placement,
      transport,
      heartbeat,
      countNodes,
      options.zone,
    );
    const { members } = overlay;
    const rules = this.#placesByChance ? experiments!.PUBLISHED_RULES : COPPICE_RULES;
    const registry = this.registry = new Registry(
      context,
      transport,
      heartbeat,
      members,
      ports.memory,
      rules,
    );
    const { runtime: { nodes }, leases, demand, sweep } = registry;
    this.owner = registry.owner;
    this.inspector = new Inspector(context, transport, overlay, registry.runtime);
    if (allowsChaos(options, settings)) this.#chaos = new experiments!.Chaos(this, transport);
    else refuseOrders(transport.messenger);
    if (ports.onDemand) this.#addOccasional(ports.onDemand);
    else {
      transport.calls.learnMore = () => this.#loadOccasional();
      transport.links.opened.on(({ id, guest }) => guest && this.#prepareFor(id));
    }
    const has = (guest: PeerId): boolean => this.#gateway?.has(guest) ?? false;
    const nextHop = this.nextHopTo = nextHopOfMember(context, transport.calls, members, has);
    this.channels = new Channels(context, transport.messenger, nextHop);
    heedDepartures(context, transport, members, { has, seeOff: (guest) => this.#gateway?.seeOff(guest) });
    transport.calls.serve(GATEWAY_OF, (guest) => leases.speakerOf(guest));
    if (this.#placesByChance) overlay.damper.stop();
    this.#balancer = this.#placesByChance ? null : balancerOf(context, overlay, transport.calls, {
      throughput: options.throughput ?? self.capacity / NODES_PER_REQUEST,
      demand,
      count: countNodes,
      labels: () => nodes.all().map(({ memory }) => memory.label),
      // Twins come and go during a repair, so the number of nodes then means little.
      isSettled: () => registry.isSettled && !sweep.isMending,
    });
    this.#followIndexSetting();
    // `addViews` serves OPEN_VIEW in place of this. Until then a reader is told to ask again.
    transport.calls.serve(procedure("open-view", v.unknown(), v.null()), () => (this.#loadViews(), null));
    ports.addViews?.(this);
  }

  /** Not for a tab, which may have none yet. */
  get health(): HealthMonitor {
    return this.#health!;
  }

  /** Not for a tab, which may have none yet. */
  get gateway(): Gateway {
    return this.#gateway!;
  }

  get allowsChaos(): boolean {
    return this.#chaos !== null;
  }

  /** Throws unless it `allowsChaos`. */
  get chaos(): Chaos {
    if (this.#chaos) return this.#chaos;
    throw new CoppiceError(
      "chaos_not_allowed",
      "this peer does not allow chaos; start it with --allow-chaos",
    );
  }

  /** All that a peer does in a period, in order. */
  everyPeriod(count: number): void {
    const { overlay, registry } = this;
    // Who is there.
    overlay.mesh.review();
    overlay.detector.startProbes();
    overlay.damper.review();
    overlay.members.review(count);
    overlay.searchForMissing(count);
    overlay.geography.review(count);
    // As an owner.
    registry.owner.table.audit();
    registry.digests.remindHomes();
    registry.owner.retrySaving();
    // As a holder of copies, and as a home.
    registry.ownership.audit();
    registry.copies.ledger.audit();
    registry.copies.formerHolders.review();
    registry.copies.checkHolders();
    registry.hosted.auditLedger();
    registry.sync.withAllOwners();
    // For readers.
    if (count % PERIODS.renewWatchEvery === 0) registry.watches.renewAll();
    registry.views?.review();
    registry.subscriptions.endLapsed();
    registry.readLeases?.review();
    registry.listings.review();
    registry.census.forgetOldWaves();
    // The tree.
    registry.sweep.runPeriod();
    this.extras?.nodeFeed.forgetUnwatched();
    // For guests.
    this.#gateway?.guestLinks.forgetGone(count, (guest) => this.gateway.has(guest));
    this.#gateway?.sendNews();
    this.#balancer?.notePeriod();
  }

  /** What cannot wait a whole period. */
  everyPulse(): void {
    const { overlay, registry } = this;
    overlay.detector.checkProbes();
    this.transport.pulse();
    registry.owner.withdrawUnrenewed();
    registry.hosted.resendOverdue();
    registry.evictions.dropLapsed();
    registry.views?.reopen();
    this.#gateway?.guestLinks.checkReading();
    this.#gateway?.dismissSilent();
    if (this.#balancer) this.context.clock.spawn(this.#balancer.pulse());
  }

  afterRunningLate(): void {
    this.overlay.detector.doubtSelf();
  }

  afterStall(): void {
    this.overlay.damper.noteStall();
    this.registry.ownership.reclaim();
    this.#gateway?.dismissAll();
  }

  async join(remembered: readonly Member[]): Promise<void> {
    const { context, overlay, registry: { owner, ownership } } = this;
    await overlay.join(remembered);
    if (this.#placesByChance) overlay.members.updateSelf({ position: HASHED.pointOf(context.id) });
    this.#memory?.keepRemembering(context, this.settings, overlay.members);
    const deadline = new Deadline(context, { timeoutMs: SETTLE_MS });
    while (!ownership.vouchesForAll && await deadline.pause());
    // What it loaded is findable from the moment that it says it has joined.
    await owner.announce(deadline);
  }

  standing(): Standing {
    const { overlay: { members, geography }, registry: { ownership, runtime } } = this;
    const unreachable = members.unreachable;
    return {
      ready: ownership.vouchesForAll,
      peers: members.liveCount,
      nodes: runtime.nodes.size,
      unreachable,
      zone: geography.zone,
    };
  }

  async register(registrations: readonly CheckedRegistration[], options?: WaitOptions): Promise<void> {
    if (!this.#health && registrations.some(({ checks }) => checks)) await this.#loadOccasional();
    const admitted = registrations.map((given) =>
      given.checks
        ? { ...given, checks: given.checks.map((check) => this.health.admit(given, check)) }
        : given
    );
    await this.owner.register(this.context.id, admitted, options);
  }

  find(query: Query, options?: WaitOptions): Promise<Answer> {
    if (query.stale !== undefined) this.#loadViews();
    const checked = checkQuery(query);
    if (checked.near) return this.#loadOccasional().then((extras) => extras.nearest(checked, options));
    if (checked.order) {
      return this.#loadOccasional().then(({ summaries }) => summaries.rank(checked, options));
    }
    const answer = (): Promise<Answer> => this.registry.answer(checked, options);
    return checked.verify ? this.#withOccasional(answer) : answer();
  }

  async count(query: CountQuery, options?: WaitOptions): Promise<Counted> {
    if (query.stale !== undefined) this.#loadViews();
    return (await this.#loadOccasional()).summaries.count(...checkCount(query), options);
  }

  async locator(): Promise<MemberLocator> {
    return (await this.#loadOccasional()).locator;
  }

  async complete({ prefix, limit }: Query, options?: WaitOptions): Promise<Completions> {
    const query = { ...checkQuery({ prefix, limit }), distinct: true };
    const { records, complete } = await this.registry.answer(query, options);
    return { names: records.map(({ name }) => name), complete };
  }

  watch(selection: Selection): Feed {
    return this.registry.watches.open(checkSelection(selection));
  }

  report(refs: readonly RecordRef[], status: HealthStatus, output?: string): Promise<void> {
    return this.#withOccasional(() => this.health.reportToAll(refs, status, output));
  }

  verify(options?: WaitOptions): Promise<Verdict> {
    return this.#withOccasional(() => this.registry.verification!.verifier.verify(options));
  }

  repair(options?: WaitOptions): Promise<RepairReport> {
    return this.#withOccasional(() => this.registry.verification!.repairer.repair(options));
  }

  forget(owner: string, options?: WaitOptions): Promise<number> {
    return this.#withOccasional(() => this.extras!.forgetting.forget(owner, options));
  }

  peers(options: { readonly all?: boolean }): Promise<PeerView[]> {
    return this.inspector.peers(options);
  }

  /** Hands its nodes over, and says goodbye. */
  async leave(): Promise<void> {
    const { context, transport, overlay, registry } = this;
    const deadline = new Deadline(context, { timeoutMs: SETTLE_MS });
    this.#isLeaving = true;
    this.#chaos?.close();
    this.channels.close();
    transport.messenger.flush();
    this.#gateway?.close();
    registry.watches.close();
    registry.views?.close();
    this.#health?.stop();
    if (!this.#memory) {
      // Whoever asked for a long linger wants the record to outlive this peer.
      const fleeting = registry.owner.records(context.id).filter(({ lingerMs }) =>
        lingerMs <= DEFAULT_LINGER_MS
      );
      await registry.owner.withdraw(context.id, fleeting, { timeoutMs: SETTLE_MS / 2 }).catch((error) =>
        context.log("warn", "leaving records that will linger", { error: messageOf(error) })
      );
    }
    overlay.damper.stop();
    overlay.members.updateSelf({ position: null });
    const hasHeirs = (): boolean => overlay.ring.entries.length > 0;
    while (hasHeirs() && registry.runtime.nodes.size > 0 && await deadline.pause());
    overlay.sayGoodbye({ graceMs: this.#memory ? this.restartGraceMs : 0 });
  }

  /** The copies stand in for a handover. */
  leaveAtOnce(): void {
    this.#chaos?.close();
    this.channels.close();
    this.transport.messenger.flush();
    this.overlay.sayGoodbye({ isAbrupt: true });
  }

  rename(name: string): void {
    this.overlay.members.updateSelf({ name });
  }

  /** The published rules cannot move a node, so under them peers take positions by hash, and nothing is balanced. */
  get #placesByChance(): boolean {
    return this.settings.rules === "published";
  }

  #addOccasional({ Extras, Gateway, HealthMonitor, Verification }: typeof import("./occasional.ts")): Extras {
    const { context, transport, heartbeat, overlay, registry, owner } = this;
    transport.calls.learnMore = null;
    registry.verification = new Verification(context, transport.calls, overlay.members, registry);
    this.#health = new HealthMonitor(context, owner, this.ports.probes);
    this.#gateway = new Gateway(context, transport, heartbeat, overlay, registry.proofChecker, owner, this);
    if (this.#isLeaving) {
      this.#gateway.close();
      this.#health.stop();
    }
    return this.extras = new Extras(this);
  }

  async #loadOccasional(): Promise<Extras> {
    const parts = await (this.ports.onDemand ?? import("./occasional.ts").catch(notLoaded));
    return this.extras ?? this.#addOccasional(parts);
  }

  /** At once, if it is there. */
  #withOccasional<T>(work: () => Promise<T>): Promise<T> {
    return this.extras ? work() : this.#loadOccasional().then(work);
  }

  /** A guest links to a second member before it needs one, so the gateway is ready by then. Only a gateway bounds a guest. */
  #prepareFor(guest: PeerId): void {
    if (this.#gateway) return;
    this.#loadOccasional().then(
      () => this.gateway.guestLinks.readsOf(guest),
      (error) => {
        const { links, messenger } = this.transport;
        links.drop(guest, messageOf(error));
        if (this.overlay.members.get(guest)) return;
        messenger.forget(guest);
        links.forget(guest);
      },
    );
  }

  /** A tab does without them until it reads with `stale`, or another peer wants a view of its names. */
  #loadViews(): void {
    const { context: { log }, registry } = this;
    if (registry.views) return;
    import("./views.ts").then(
      ({ addViews }) => registry.views ?? addViews(this),
      (error) => log("warn", "views did not load", { error: messageOf(error) }),
    );
  }

  /** Members pass the setting on, so it outlives the signaling server that gave it. */
  #followIndexSetting(): void {
    const adopt = (indexes: readonly string[]): void => {
      if (indexes.length > 0) {
        this.context.clock.soon(() => this.context.clock.spawn(this.registry.owner.addIndexes(indexes)));
      }
    };
    this.overlay.members.changed.on((member) => adopt(member.indexes));
    for (const server of this.transport.signaling) {
      server.introduced.on(() => adopt(server.welcome?.settings.indexes ?? []));
    }
  }
}
