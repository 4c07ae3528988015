import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { RecordRef } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { EVERYTHING, type KeyRange, subtract } from "../../base/ranges.ts";
import { patienceMs } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import type { Transport } from "../../transport/transport.ts";
import {
  type Change,
  ChangeSchema,
  LeasesSchema,
  OwnerDigestsSchema,
  RangesSchema,
} from "../model/schemas.ts";
import { Ledger } from "../table/ledger.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import { type Reconciler, serveSource, source } from "../table/reconcile.ts";
import { FormerHolders } from "./former-holders.ts";
import type { Leases } from "./leases.ts";
import type { RangeOwnership } from "./range-ownership.ts";

const HOLDERS = 2;

const COPY = procedure("copy", v.object({ ...ChangeSchema.entries, leases: LeasesSchema }), v.null());
const CheckSchema = v.object({ ranges: RangesSchema, digests: OwnerDigestsSchema, leases: LeasesSchema });
const CHECK = messageKind("copies", CheckSchema);
const HOSTED_RECORDS = source("hosted");
export const COPIED_RECORDS = source("copied");

/** Both ends of passive replication: the next two peers on the ring keep what this one hosts, and it does for others. */
export class Copies {
  readonly ledger: Ledger;
  readonly formerHolders: FormerHolders;
  readonly checkHoldersSoon: () => void;
  readonly #pullingFrom = new Set<PeerId>();

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly members: MemberTable,
    proofChecker: ProofChecker,
    private readonly reconciler: Reconciler,
    private readonly leases: Leases,
    private readonly ownership: RangeOwnership,
    private readonly hosted: Ledger,
  ) {
    const { calls, messenger } = transport;
    const { ring } = members;
    const ledger = this.ledger = new Ledger(ring.placement);
    this.formerHolders = new FormerHolders(context, calls, members, ownership, hosted, {
      ledger,
      holders: () => this.#holders(),
      unwantedRanges: () => this.#unwantedRanges(),
    });
    this.checkHoldersSoon = context.clock.coalesce(() => this.checkHolders());

    calls.serve(COPY, (change, host) =>
      proofChecker.withGenuine(host.id, change.puts, (puts) => {
        leases.learn(change.leases);
        ledger.apply({ puts, drops: change.drops });
        return null;
      }));
    messenger.on(CHECK, (check, host) => context.clock.spawn(this.#catchUp(host.id, check)));
    serveSource(calls, HOSTED_RECORDS, hosted, (_, span) => subtract([span], ownership.vouched).length === 0);
    serveSource(calls, COPIED_RECORDS, ledger, () => true);

    const letGoSoon = context.clock.coalesce(() => this.formerHolders.letGo());
    let neighbourhood = "";
    members.ringChanged.on((isNear) => {
      if (!isNear) return;
      const near = [...ring.neighboursOf(context.id, -HOLDERS - 1), context.id, ...this.#holders()];
      const before = neighbourhood;
      neighbourhood = near.map((id) => `${id} ${ring.positionOf(id)}`).join("\0");
      if (neighbourhood === before) return;
      for (const holder of this.#holders()) this.formerHolders.add(holder);
      this.checkHoldersSoon();
      // A released home has nothing discarded, so copies of its records go stale from now on.
      letGoSoon();
    });
  }

  /** Resolves once the live holders have the change, and the former ones nothing that it outdates. */
  forward({ puts, drops }: Change): Promise<unknown> {
    const { context, transport: { calls }, leases } = this;
    const touched = [...puts, ...drops].map(({ key, owner, id }): RecordRef => ({ key, owner, id }));
    // Its own copy, from before it inherited the range, would be stale from now on, and could bring the record back.
    this.ledger.apply({ puts: [], drops: touched });
    const copy = {
      puts,
      drops: touched.slice(puts.length),
      leases: leases.report(touched.map(({ owner }) => owner)),
    };
    return Promise.all([
      ...this.#holders().map((peer) => calls.call(peer, COPY, copy, patienceMs(context))),
      ...this.formerHolders.discard(touched),
    ]);
  }

  /** Only of what it vouches for: where it is in doubt, the copies may be all that is left. */
  checkHolders(): void {
    const { transport: { messenger }, leases, hosted, ownership } = this;
    const ranges = [...ownership.vouched];
    if (ranges.length === 0) return;
    const digests = hosted.digests(ranges);
    const check = { ranges, digests, leases: leases.report(digests.map(({ owner }) => owner)) };
    for (const holder of this.#holders()) messenger.send(holder, CHECK, check);
  }

  async #catchUp(
    host: PeerId,
    { ranges, digests, leases }: v.InferOutput<typeof CheckSchema>,
  ): Promise<void> {
    this.leases.learn(leases);
    if (this.#pullingFrom.has(host)) return;
    const theirs = new Map(digests.map(({ owner, digest }) => [owner, digest]));
    const differing = [...new Set([...theirs.keys(), ...this.ledger.owners()])]
      .filter((owner) => this.ledger.of(owner).digest(ranges) !== (theirs.get(owner) ?? 0));
    this.#pullingFrom.add(host);
    try {
      const into = this.ledger;
      for (const owner of differing) {
        const pull = { peer: host, source: HOSTED_RECORDS, owner, into, apply: into.apply.bind(into) };
        await this.reconciler.pull(pull, ranges);
      }
    } finally {
      this.#pullingFrom.delete(host);
    }
  }

  #holders(): PeerId[] {
    const { context, members } = this;
    return members.ring.neighboursOf(context.id, HOLDERS);
  }

  #unwantedRanges(): readonly KeyRange[] {
    const { context, members, ownership } = this;
    const ofHosts = members.ring.neighboursOf(context.id, -HOLDERS).flatMap((host) =>
      members.ring.rangesOf(host)
    );
    const toInherit = subtract(members.ring.rangesOf(context.id), ownership.writable);
    return subtract([EVERYTHING], [...ofHosts, ...toInherit]);
  }
}
