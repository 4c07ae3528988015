import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import type { HeldRecord } from "../../actors/record.ts";
import { EVERYTHING, intersect, type KeyRange, subtract } from "../base/ranges.ts";
import { orNull } from "../base/retry.ts";
import { procedure } from "../transport/calls.ts";
import { messageKind } from "../transport/messenger.ts";
import { Ledger } from "./ledger.ts";
import type { RegistryParts } from "./parts.ts";
import { patienceMs, reconcile, serveSource, source } from "./reconcile.ts";
import { type Change, ChangeSchema, LeasesSchema, OwnerDigestsSchema, RangesSchema } from "./schemas.ts";

const HOLDERS = 2;

const COPY = procedure("copy", v.object({ ...ChangeSchema.entries, leases: LeasesSchema }), v.null());
const CheckSchema = v.object({ ranges: RangesSchema, digests: OwnerDigestsSchema, leases: LeasesSchema });
const CHECK = messageKind("copies", CheckSchema);
const HOSTED_RECORDS = source("hosted");
export const COPIED_RECORDS = source("copied");

/** Both ends of passive replication: the next two peers on the ring keep what this one hosts, and it does for others. */
export class Copies {
  readonly ledger: Ledger;
  readonly #parts: RegistryParts;
  readonly #pullingFrom = new Set<PeerId>();
  /** The homes that are being asked whether they have rebuilt a range. */
  readonly #asking = new Set<PeerId>();

  constructor(parts: RegistryParts) {
    const { context, calls, messenger, members, heartbeat, ring, leases, hosted, territory } = this.#parts =
      parts;
    this.ledger = new Ledger(ring.placement);

    calls.serve(COPY, (change, host) =>
      parts.provenance.withGenuine(host.id, change.puts, (puts) => {
        leases.learn(change.leases);
        this.ledger.apply({ puts, drops: change.drops });
        return null;
      }));
    messenger.on(CHECK, (check, host) => context.clock.spawn(this.#catchUp(host.id, check)));
    serveSource(
      calls,
      HOSTED_RECORDS,
      hosted.ledger,
      (_, span) => subtract([span], territory.vouched).length === 0,
    );
    serveSource(calls, COPIED_RECORDS, this.ledger, () => true);

    const checkSoon = context.clock.coalesce(() => this.#checkHolders());
    territory.firmed.on(checkSoon);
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
      this.#dropUnwanted();
      checkSoon();
    });
    heartbeat.period.on(() => {
      this.ledger.audit();
      this.#dropUnwanted();
      this.#checkHolders();
    });
  }

  /** Resolves once the live holders have the change. */
  forward({ puts, drops }: Change): Promise<unknown> {
    const { context, calls, ring, leases } = this.#parts;
    // Its own copy, from before it inherited the range, would be stale from now on, and could bring the record back.
    this.ledger.apply({ puts: [], drops: [...puts, ...drops] });
    const copy = {
      puts,
      drops: drops.map(({ key, owner, id }) => ({ key, owner, id })),
      leases: leases.report([...puts, ...drops].map(({ owner }) => owner)),
    };
    return Promise.all(
      ring.neighboursOf(context.id, HOLDERS).map((peer) => calls.call(peer, COPY, copy, patienceMs(context))),
    );
  }

  /** Only of what it vouches for: where it is in doubt, the copies may be all that is left. */
  #checkHolders(): void {
    const { context, messenger, ring, leases, hosted, territory } = this.#parts;
    const ranges = [...territory.vouched];
    if (ranges.length === 0) return;
    const digests = hosted.ledger.digests(ranges);
    const check = { ranges, digests, leases: leases.report(digests.map(({ owner }) => owner)) };
    for (const holder of ring.neighboursOf(context.id, HOLDERS)) messenger.send(holder, CHECK, check);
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

  /**
   * A copy that no host keeps up to date could one day bring back a withdrawn record. But an absent owner withdraws
   * nothing, and its copies may be all that is left, so those stay until their new home has rebuilt the range.
   */
  #dropUnwanted(): void {
    const { context, members, ring, leases } = this.#parts;
    const isRestorable = ({ owner }: HeldRecord): boolean => members.isLive(leases.speakerOf(owner));
    const unwanted = this.#unwantedRanges();
    this.ledger.apply({ puts: [], drops: this.ledger.within(unwanted).filter(isRestorable) });
    for (const span of unwanted.filter((span) => this.ledger.hasAnyIn([span]))) {
      for (const { peer, range } of ring.arcsOver(span)) {
        if (this.ledger.hasAnyIn([range])) context.clock.spawn(this.#dropOnceRebuilt(peer, range));
      }
    }
  }

  /** A home only serves a span that it vouches for, so asking it for nobody's records shows whether it does. */
  async #dropOnceRebuilt(home: PeerId, span: KeyRange): Promise<void> {
    const { context, calls } = this.#parts;
    if (this.#asking.has(home)) return;
    this.#asking.add(home);
    const drop = (): void =>
      this.ledger.apply({ puts: [], drops: this.ledger.within(intersect([span], this.#unwantedRanges())) });
    await calls.callAndUse(
      home,
      HOSTED_RECORDS,
      { owner: "", span, hasNone: true },
      patienceMs(context),
      drop,
    )
      .catch(orNull).finally(() => this.#asking.delete(home));
  }

  #unwantedRanges(): readonly KeyRange[] {
    const { context, ring, territory } = this.#parts;
    const ofHosts = ring.neighboursOf(context.id, -HOLDERS).flatMap((host) => ring.rangesOf(host));
    const toInherit = subtract(ring.rangesOf(context.id), territory.held);
    return subtract([EVERYTHING], [...ofHosts, ...toInherit]);
  }
}
