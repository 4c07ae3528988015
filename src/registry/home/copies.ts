import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { RecordRef } from "../../../actors/record.ts";
import { EVERYTHING, type KeyRange, subtract } from "../../base/ranges.ts";
import { procedure } from "../../transport/calls.ts";
import { messageKind } from "../../transport/messenger.ts";
import { FormerHolders } from "./former-holders.ts";
import { Ledger } from "../table/ledger.ts";
import type { RegistryParts } from "../parts.ts";
import { patienceMs, reconcile, serveSource, source } from "../table/reconcile.ts";
import {
  type Change,
  ChangeSchema,
  LeasesSchema,
  OwnerDigestsSchema,
  RangesSchema,
} from "../model/schemas.ts";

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
  readonly #parts: RegistryParts;
  readonly #pullingFrom = new Set<PeerId>();

  constructor(parts: RegistryParts) {
    const { context, calls, messenger, members, heartbeat, ring, leases, hosted, ownership } = this.#parts =
      parts;
    const ledger = this.ledger = new Ledger(ring.placement);
    const formerHolders = this.formerHolders = new FormerHolders(parts, {
      ledger,
      holders: () => this.#holders(),
      unwantedRanges: () => this.#unwantedRanges(),
    });

    calls.serve(COPY, (change, host) =>
      parts.proofChecker.withGenuine(host.id, change.puts, (puts) => {
        leases.learn(change.leases);
        this.ledger.apply({ puts, drops: change.drops });
        return null;
      }));
    messenger.on(CHECK, (check, host) => context.clock.spawn(this.#catchUp(host.id, check)));
    serveSource(
      calls,
      HOSTED_RECORDS,
      hosted.ledger,
      (_, span) => subtract([span], ownership.vouched).length === 0,
    );
    serveSource(calls, COPIED_RECORDS, this.ledger, () => true);

    const checkSoon = context.clock.coalesce(() => this.#checkHolders());
    ownership.firmed.on(checkSoon);
    let neighbourhood = "";
    members.ringChanged.on(() => {
      const near = [
        ...ring.neighboursOf(context.id, -HOLDERS - 1),
        context.id,
        ...ring.neighboursOf(context.id, HOLDERS),
      ];
      const before = neighbourhood;
      neighbourhood = near.map((id) => `${id} ${ring.positionOf(id)}`).join("\0");
      if (neighbourhood === before) return;
      for (const holder of this.#holders()) formerHolders.add(holder);
      checkSoon();
    });
    // A host that gives up a range is one of its former holders too.
    ownership.lost.on((ranges) => ledger.apply({ puts: hosted.ledger.within(ranges), drops: [] }));
    heartbeat.period.on(() => {
      this.ledger.audit();
      for (const asked of formerHolders.discard([])) context.clock.spawn(asked);
      formerHolders.letGo();
      this.#checkHolders();
    });
  }

  /** Resolves once the live holders have the change, and the former ones nothing that it outdates. */
  forward({ puts, drops }: Change): Promise<unknown> {
    const { context, calls, leases } = this.#parts;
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
  #checkHolders(): void {
    const { messenger, leases, hosted, ownership } = this.#parts;
    const ranges = [...ownership.vouched];
    if (ranges.length === 0) return;
    const digests = hosted.ledger.digests(ranges);
    const check = { ranges, digests, leases: leases.report(digests.map(({ owner }) => owner)) };
    for (const holder of this.#holders()) messenger.send(holder, CHECK, check);
  }

  async #catchUp(
    host: PeerId,
    { ranges, digests, leases }: v.InferOutput<typeof CheckSchema>,
  ): Promise<void> {
    this.#parts.leases.learn(leases);
    if (this.#pullingFrom.has(host)) return;
    const theirs = new Map(digests.map(({ owner, digest }) => [owner, digest]));
    const differing = [...new Set([...theirs.keys(), ...this.ledger.owners()])]
      .filter((owner) => this.ledger.of(owner).digest(ranges) !== (theirs.get(owner) ?? 0));
    this.#pullingFrom.add(host);
    try {
      for (const owner of differing) {
        const apply = (change: Change): void => this.ledger.apply(change);
        await reconcile(this.#parts, {
          peer: host,
          source: HOSTED_RECORDS,
          owner,
          into: this.ledger,
          apply,
        }, ranges);
      }
    } finally {
      this.#pullingFrom.delete(host);
    }
  }

  #holders(): PeerId[] {
    const { context, ring } = this.#parts;
    return ring.neighboursOf(context.id, HOLDERS);
  }

  #unwantedRanges(): readonly KeyRange[] {
    const { context, ring, ownership } = this.#parts;
    const ofHosts = ring.neighboursOf(context.id, -HOLDERS).flatMap((host) => ring.rangesOf(host));
    const toInherit = subtract(ring.rangesOf(context.id), ownership.held);
    return subtract([EVERYTHING], [...ofHosts, ...toInherit]);
  }
}
