import type { PeerId } from "../../actors/address.ts";
import { isCritical } from "../../actors/record.ts";
import type { PeerContext } from "../base/context.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import { pick } from "../base/random.ts";
import { Deadline, type WaitOptions } from "../base/retry.ts";
import { Demand } from "../overlay/balance/demand.ts";
import { isLive } from "../overlay/member.ts";
import type { MemberTable } from "../overlay/member-table.ts";
import type { Store } from "../base/ports/store.ts";
import { Hold } from "../runtime/hold.ts";
import type { RuleSet } from "../runtime/rule-sets.ts";
import { Runtime } from "../runtime/runtime.ts";
import { Sweep } from "../runtime/sweep.ts";
import type { Transport } from "../transport/transport.ts";
import { Repairer } from "./verify/repair.ts";
import { verifiedPage } from "./verify/verified-page.ts";
import { Verifier } from "./verify/verifier.ts";
import { Claims } from "./home/claims.ts";
import { Copies } from "./home/copies.ts";
import { serveEvictions } from "./home/evictions.ts";
import { Home } from "./home/home.ts";
import { HomeRecords } from "./home/home-records.ts";
import { Leases } from "./home/leases.ts";
import { NodeMessages } from "./home/node-messages.ts";
import { Owner } from "./owner/owner.ts";
import type { RegistryParts } from "./parts.ts";
import { ProofChecker } from "./table/proof-checker.ts";
import { type Answer, type CheckedQuery, cursorAt, provenRecord, publicRecord } from "./model/query.ts";
import { inOrder, serveScans } from "./home/scan.ts";
import { Search } from "./query/search.ts";
import { serveSubscriptions } from "./home/subscriptions.ts";
import { RangeOwnership } from "./home/range-ownership.ts";
import { Watches } from "./query/watches.ts";

/** Puts the tree and the records on top of an overlay. */
export class Registry {
  readonly parts: RegistryParts;
  readonly owner: Owner;
  readonly host: Home;
  readonly copies: Copies;
  readonly search: Search;
  readonly watches: Watches;
  readonly hold: Hold;
  readonly verifier: Verifier;
  readonly repairer: Repairer;

  constructor(
    context: PeerContext,
    heartbeat: Heartbeat,
    transport: Transport,
    members: MemberTable,
    store: Store | undefined,
    rules: RuleSet,
  ) {
    const { messenger, calls, links, router } = transport;
    const { ring } = members;
    const leases = new Leases(context, members);
    const proofChecker = new ProofChecker(context, transport.credentials, messenger);
    const envelopes = new NodeMessages(context, messenger, leases, proofChecker);
    const runtime = new Runtime(context, {
      homeOf: (label) => ring.homeOf(label) ?? context.id,
      isHomeOfRoot: () => ring.homeOf("") === context.id,
      // A newcomer's messages can outrun the news of it.
      isLive: (peer) => members.get(peer) ? members.isLive(peer) : links.to(peer) !== undefined,
      anyPeer: () => pick(context.random, ring.entries)?.id ?? context.id,
      send: (peer, envelope) => envelopes.send(peer, envelope),
    }, rules);
    envelopes.arrived.on((envelope) => runtime.post(envelope));
    const sweep = new Sweep(context, runtime);
    const hosted = new HomeRecords(context, runtime, ring.placement);
    const ownership = new RangeOwnership(context, members);

    const parts = this.parts = {
      context,
      heartbeat,
      messenger,
      calls,
      router,
      members,
      ring,
      runtime,
      sweep,
      leases,
      hosted,
      ownership,
      proofChecker,
      demand: new Demand(context),
    };
    this.owner = new Owner(parts, store);
    this.copies = new Copies(parts);
    this.host = new Home(parts, this.copies);
    this.search = new Search(parts);
    this.watches = new Watches(parts);
    this.hold = new Hold(context, runtime, sweep);
    this.verifier = new Verifier(parts);
    this.repairer = new Repairer(parts, this.verifier, this.hold);
    new Claims(parts, this.copies, this.owner.table);
    serveEvictions(parts, this.copies);
    serveScans(parts);
    serveSubscriptions(parts);
    keepTreeInStep(parts);
  }

  /** Nothing is on its way in or out, and it can vouch for all that it is home to. */
  get isSettled(): boolean {
    const { ownership, sweep } = this.parts;
    return ownership.isFirm && sweep.displaced().next().done === true;
  }

  async answer(query: CheckedQuery, options?: WaitOptions): Promise<Answer> {
    const { context, members } = this.parts;
    const deadline = new Deadline(context, options);
    const show = query.proofs ? provenRecord : publicRecord;
    const isPlainLookup = query.key === query.range.from && query.where.length === 0 && !query.explain &&
      !query.verify && query.entry === "home";
    const found = isPlainLookup ? await this.search.lookup(query.range.from, deadline) : null;
    if (found && found[0].length <= query.limit) {
      const unreachable = Math.max(found[1], members.unreachable);
      const wanted = query.critical ? found[0] : found[0].filter((record) => !isCritical(record));
      return { records: inOrder(wanted).map(show), complete: true, unreachable };
    }

    const page = query.verify
      ? await verifiedPage(this.search, this.verifier, query, deadline)
      : await this.search.page(query, deadline);
    const { records, doubts, unreachable, next, explanation } = page;
    const answer: Answer = { records: records.map(show), complete: doubts.length === 0, unreachable };
    if (doubts.length > 0) answer.doubts = doubts;
    if (next !== null) answer.next = cursorAt(next);
    if ("verified" in page) answer.verified = page.verified === true;
    if (query.explain) answer.explain = explanation;
    return answer;
  }
}

/** Lets the nodes act on what the overlay learns, without waiting for their next tick. */
function keepTreeInStep(
  { context, heartbeat, members, ring, runtime, sweep, ownership }: RegistryParts,
): void {
  let rootHome: PeerId | null = null;
  heartbeat.period.on(() => {
    sweep.run();
    // The last of a repair waits for ticks. No rule depends on the period's length, so a damaged peer halves its own.
    if (sweep.isMending) context.clock.after(context.periodMs / 2, () => sweep.run());
  });
  ownership.changed.on(() => sweep.rehome());
  members.changed.on((member, before) => {
    if (isLive(before) && (!isLive(member) || member.session !== before?.session)) {
      runtime.notifyOfDeath(member.id);
    }
  });
  members.ringChanged.on(() => {
    // A root that is merely moving will turn up. One whose peer has died, or that never was, is not worth waiting for.
    const isLost = rootHome === null || !members.isLive(rootHome);
    rootHome = ring.homeOf("");
    if (isLost && runtime.lacksRoot && !runtime.isHeld) runtime.foundRoot();
  });
}
