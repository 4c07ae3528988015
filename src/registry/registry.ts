import type { PeerId } from "../../actors/address.ts";
import { isCritical } from "../../actors/record.ts";
import type { PeerContext } from "../base/context.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import { pick } from "../base/random.ts";
import { isBarren, type KeyRange } from "../base/ranges.ts";
import { Deadline, type WaitOptions } from "../base/retry.ts";
import { Demand } from "../overlay/balance/demand.ts";
import { hasEnded } from "../overlay/member.ts";
import type { MemberTable } from "../overlay/member-table.ts";
import type { Neighbourhood } from "../runtime/neighbourhood.ts";
import type { RuleSet } from "../runtime/rule-sets.ts";
import { Runtime } from "../runtime/runtime.ts";
import { Sweep } from "../runtime/sweep.ts";
import type { Transport } from "../transport/transport.ts";
import { Claims, serveClaims } from "./home/claims.ts";
import { Copies } from "./home/copies.ts";
import { questionDisturbances } from "./home/disturbances.ts";
import { Evictions } from "./home/evictions.ts";
import { HomeRecords } from "./home/home-records.ts";
import { Leases } from "./home/leases.ts";
import { Listings } from "./home/listings.ts";
import { NodeMessages } from "./home/node-messages.ts";
import { OwnerSync } from "./home/owner-sync.ts";
import { RangeOwnership } from "./home/range-ownership.ts";
import { Rebuilder } from "./home/rebuilder.ts";
import { LOOKUP, SCAN, Scanner } from "./home/scan.ts";
import { Subscriptions } from "./home/subscriptions.ts";
import { Succession } from "./home/succession.ts";
import { TreeBroadcast } from "./home/tree-broadcast.ts";
import { WRITE, Writes } from "./home/writes.ts";
import { cursorAt } from "./model/cursors.ts";
import { type Answer, type CheckedQuery, inOrder, shownBy } from "./model/query.ts";
import { OwnerDigests } from "./owner/digests.ts";
import type { Disk } from "./owner/journal.ts";
import { MemberOwner } from "./owner/member-owner.ts";
import { Search } from "./query/search.ts";
import { TreeReads } from "./query/tree-reads.ts";
import { Watches } from "./query/watches.ts";
import { ProofChecker } from "./table/proof-checker.ts";
import { Reconciler } from "./table/reconcile.ts";
import { Census } from "./verify/census.ts";
import type { Verification } from "./verify/verification.ts";
import { Waves } from "./verify/waves.ts";
import type { ReadLeases } from "./views/read-leases.ts";
import type { Views } from "./views/views.ts";

/** Puts the tree and the records on top of an overlay. This is where the roles are made, and told of each other. */
export class Registry {
  readonly proofChecker: ProofChecker;
  readonly runtime: Runtime;
  readonly sweep: Sweep;

  // As the owner of records.
  readonly owner: MemberOwner;
  readonly digests: OwnerDigests;

  // As the home of a range.
  readonly ownership: RangeOwnership;
  readonly succession: Succession;
  readonly hosted: HomeRecords;
  readonly leases: Leases;
  readonly copies: Copies;
  readonly sync: OwnerSync;
  readonly evictions: Evictions;
  readonly scanner: Scanner;
  readonly listings: Listings;
  readonly subscriptions: Subscriptions;
  readonly demand: Demand;
  /** Like `views`, null in a tab until it needs them. */
  readLeases: ReadLeases | null = null;

  // As a reader.
  readonly search: Search;
  readonly watches: Watches;
  views: Views | null = null;
  readonly census: Census;
  readonly waves: Waves;
  /** Null in a tab until it needs it. */
  verification: Verification | null = null;

  constructor(
    private readonly context: PeerContext,
    transport: Transport,
    heartbeat: Heartbeat,
    private readonly members: MemberTable,
    disk: Disk | undefined,
    rules: RuleSet,
  ) {
    const { messenger, calls, links, router } = transport;
    const { ring } = members;
    const proofChecker = this.proofChecker = new ProofChecker(context, transport.credentials, messenger);
    const reconciler = new Reconciler(context, calls, proofChecker);
    const leases = this.leases = new Leases(context, heartbeat, members, proofChecker);
    const messages = new NodeMessages(context, messenger, leases, proofChecker, (one) => runtime.post(one));
    const peers: Neighbourhood = {
      homeOf: (label) => ring.homeOf(label) ?? context.id,
      isHomeOfRoot: () => ring.homeOf("") === context.id,
      // A newcomer's messages can outrun the news of it.
      isLive: (peer) => members.get(peer) ? members.isLive(peer) : links.to(peer) !== undefined,
      anyPeer: () => pick(context.random, ring.entries)?.id ?? context.id,
      send: (peer, envelope) => messages.send(peer, envelope),
    };
    const runtime: Runtime = this.runtime = new Runtime(context, peers, rules, {
      recordsChanged: (refs) => hosted.review(refs),
      swept: (node) => hosted.auditNode(node),
      checked: (wave, node) => this.census.noteReached(wave, node),
      waveArrived: (envelope) => waves.receive(envelope),
    });
    const sweep = this.sweep = new Sweep(context, runtime);

    const { table, guests } = this.owner = new MemberOwner(context, calls, members, proofChecker, disk);
    this.digests = new OwnerDigests(context, transport, members, table, guests);

    const hosted = this.hosted = new HomeRecords(context, runtime, ring.placement);
    const succession = this.succession = new Succession(context, calls, members);
    const ownership: RangeOwnership = this.ownership = new RangeOwnership(members, {
      claimed: (claim, isGain) => claims.pursue(claim, isGain),
      ceding: (ranges) => {
        if (!members.isLarge || ranges.every(isBarren)) return;
        const speakers = hosted.ledger.digests(ranges).map(({ owner }) => leases.speakerOf(owner));
        succession.bequeath(
          ranges,
          new Set([...speakers, ...ownership.doubtedMembers(), ...formerHolders.known]),
        );
      },
      doubted: context.clock.coalesce(() => this.sync.withDoubted()),
      unvouched: (ranges, wasClosed) => subscriptions.endIn(ranges, wasClosed),
      vouchedForAll: () => copies.checkHoldersSoon(),
      moved: (lost) => {
        // A home that gives up a range is one of its former holders too.
        copies.ledger.apply({ puts: hosted.ledger.within(lost), drops: [] });
        hosted.abandon((key) => !ownership.isHomeTo(key));
        sweep.rehome();
      },
    });
    members.ringChanged.on((isNear) => isNear && ownership.followRing());
    const { ledger } = hosted;
    this.copies = new Copies(
      context,
      transport,
      members,
      proofChecker,
      reconciler,
      leases,
      ownership,
      ledger,
    );
    const { copies } = this;
    const subscriptions: Subscriptions = this.subscriptions = new Subscriptions(
      context,
      transport,
      members,
      ownership,
      hosted,
    );
    const isStillServing = (ranges: readonly KeyRange[]): boolean =>
      sweep.isMovingOut((label) => ring.isIn(ranges, label)) ||
      subscriptions.leasedViews?.areIn(ranges) === true;
    const hasStakeIn = (ranges: readonly KeyRange[]): boolean =>
      isStillServing(ranges) ||
      [table, ledger, copies.ledger].some((records) => records.hasAnyIn(ranges));
    const broadcast = new TreeBroadcast(context, calls, router, members, hasStakeIn);
    const rebuilder = new Rebuilder(context, proofChecker, reconciler, leases, hosted, copies.ledger);
    const { formerHolders } = copies;
    const claims = new Claims(
      context,
      calls,
      members,
      ownership,
      succession,
      broadcast,
      leases,
      formerHolders,
      rebuilder,
    );
    serveClaims(calls, members, isStillServing, leases, copies.ledger);
    const writes = new Writes(context.id, proofChecker, leases, ownership, hosted, copies, subscriptions);
    this.sync = new OwnerSync(context, transport, members, reconciler, leases, ownership, hosted, copies);
    this.evictions = new Evictions(context, leases, ownership, hosted, copies.ledger);
    this.demand = new Demand(context);
    this.listings = new Listings(members, hosted);
    this.scanner = new Scanner(members, runtime, sweep, ownership, hosted, this.demand, this.listings);
    questionDisturbances(context, members, proofChecker, leases, ownership, hosted);
    proofChecker.proofsVoided.on(() => this.evictions.dropRevoked(proofChecker));
    calls.serve(WRITE, (write, speaker) => writes.take(write, speaker.id));
    calls.serve(LOOKUP, (key) => this.scanner.lookup(key));
    calls.serve(SCAN, (scan) => this.scanner.scan(scan));

    const treeReads = new TreeReads(context, messenger, ring, runtime);
    this.search = new Search(context, calls, members, proofChecker, treeReads);
    this.watches = new Watches(context, calls, messenger, members, proofChecker);
    const waves: Waves = this.waves = new Waves(context, messenger, members, runtime);
    this.census = new Census(context, calls, members, runtime, leases, ownership, hosted);
    this.#keepTreeInStep();
  }

  /** Nothing is on its way in or out, and it can vouch for all that it is home to. */
  get isSettled(): boolean {
    return this.ownership.vouchesForAll && !this.sweep.isMovingOut();
  }

  /** A query with `verify` needs `verification`. */
  async answer(query: CheckedQuery, options?: WaitOptions): Promise<Answer> {
    const deadline = new Deadline(this.context, options);
    const show = shownBy(query);
    const viewed = await this.views?.read(query);
    if (viewed) return viewed;

    const isPlainLookup = query.key === query.range.from && query.where.length === 0 && !query.contains &&
      !query.explain && !query.verify && query.entry === "home";
    const found = isPlainLookup ? await this.search.lookup(query.range.from, deadline) : null;
    if (found && found[0].length <= query.limit) {
      const unreachable = Math.max(found[1], this.members.unreachable);
      const wanted = query.critical ? found[0] : found[0].filter((record) => !isCritical(record));
      return { records: inOrder(wanted).map(show), complete: true, unreachable };
    }

    const page = query.verify
      ? await this.verification!.page(query, deadline)
      : await this.search.page(query, deadline);
    const { records, doubts, unreachable, next, explanation } = page;
    const answer: Answer = { records: records.map(show), complete: doubts.length === 0, unreachable };
    if (doubts.length > 0) answer.doubts = doubts;
    if (next !== null) answer.next = cursorAt(next);
    if ("verified" in page) answer.verified = page.verified === true;
    if (query.explain) answer.explain = explanation;
    return answer;
  }

  /** Lets the nodes act on what the overlay learns, without waiting for their next tick. */
  #keepTreeInStep(): void {
    const { members, runtime } = this;
    let rootHome: PeerId | null = null;
    members.changed.on((member, before) => hasEnded(before, member) && runtime.notifyOfDeath(member.id));
    members.ringChanged.on(() => {
      const isLost = rootHome === null || !members.isLive(rootHome);
      rootHome = members.ring.homeOf("");
      if (isLost) runtime.tellRootKeeper({ type: "ROOT_HOME_LOST" });
    });
  }
}
