import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, identityOf } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { addDigests } from "../../base/digest.ts";
import { contains, type KeyRange, subtract } from "../../base/ranges.ts";
import { isUnsupported, orNull } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import { hasEnded } from "../../overlay/member.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Transport } from "../../transport/transport.ts";
import { inOrder } from "../model/query.ts";
import { unpackRecords } from "../model/record-batch.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import * as wire from "./protocol.ts";
import { Share, type ShareListener, type Vouch } from "./share.ts";

/** Null if it is worth trying again soon. */
export type Outcome = Share | "declined" | null;
type Moment = Pick<Vouch, "at" | "wall">;

/** What one home feeds. It is replaced whenever a message between the two may have been lost. */
interface Feeder {
  readonly home: PeerId;
  readonly shares: Map<number, Share>;
  opening: number;
  /** From the latest grant. Its lease also covers the shares that are opened afterwards. */
  vouch: Vouch | null;
  isRenewing: boolean;
  /** Changes whenever the home is told to close a share. The digest of a grant that was asked for earlier may count it. */
  version: number;
}

/** The reader's dealings with homes: opens shares, applies what is pushed, and has them vouched for once a period. */
export class Shares {
  /** Open to the chaos actor. */
  readonly feeders = new Map<PeerId, Feeder>();

  /** The session of each home that has said that it knows no views. */
  readonly #older = new Map<PeerId, string | undefined>();
  #serial: number;

  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly members: MemberTable,
    private readonly proofChecker: ProofChecker,
  ) {
    const { calls, messenger, links } = transport;
    // What is meant for an earlier run of this peer must match nothing in this one.
    this.#serial = Math.floor(context.random() * 2 ** 40);

    messenger.on(wire.VIEW_PUT, ([id, record], home) => this.#put(home.id, id, record));
    messenger.on(wire.VIEW_DROP, ([id, ref], home) => this.#shareAt(home.id, id)?.set(ref, undefined));
    messenger.on(wire.VIEW_ENDED, (id, home) => this.#takeEnd(home.id, id));
    messenger.on(wire.GRANT, (grant, home) => this.#takeGrant(home.id, grant));
    calls.serve(wire.CONFIRM, () => true as const);

    messenger.broke.on((home) => this.#leave(home));
    // A home that has crashed is replaced sooner than its leases run out.
    links.lost.on((home) => this.#endLease(home));
    members.changed.on((member, before) => hasEnded(before, member) && this.#leave(member.id));
    members.forgotten.on((home) => this.#older.delete(home));
    // So they are gone before this peer agrees to a claim.
    members.ringChanged.on(() => this.#followRing());
  }

  isFed(share: Share): boolean {
    return !share.isClosed && this.#shareAt(share.home, share.id) === share;
  }

  knowsViews(home: PeerId): boolean {
    return !this.#older.has(home) || this.#older.get(home) !== this.members.get(home)?.session;
  }

  async open(home: PeerId, range: KeyRange, arcs: KeyRange[], listener: ShareListener): Promise<Outcome> {
    const { context, transport: { calls } } = this;
    const isFirst = !this.feeders.has(home);
    const feeder = this.#feederAt(home);
    const opening = { view: ++this.#serial, range, arcs };
    const asked = this.#now();
    const take = (opened: wire.Opened) =>
      opened === null || opened === "declined"
        ? opened
        : this.#takeOpened(feeder, opening, opened, asked, listener);

    feeder.opening++;
    try {
      const outcome = calls.callAndUse(home, wire.OPEN_VIEW, opening, patienceMs(context), take);
      if (isFirst) this.#renew(feeder);
      return await outcome;
    } catch (error) {
      if (isUnsupported(error)) {
        this.#older.set(home, this.members.get(home)?.session);
        return "declined";
      }
      // The home may have served the call all the same.
      this.#closeAt(home, opening.view);
      return orNull(error);
    } finally {
      feeder.opening--;
    }
  }

  /** While a grant is on its way the home is not told, since that grant's digest still counts the share. */
  close(share: Share): void {
    const wasFed = this.isFed(share);
    share.isClosed = true;
    share.endLease();
    if (wasFed && !this.feeders.get(share.home)!.isRenewing) this.#closeAt(share.home, share.id);
  }

  renewAll(): void {
    for (const feeder of this.feeders.values()) {
      this.#tellOfClosed(feeder);
      if (feeder.shares.size + feeder.opening > 0) this.#renew(feeder);
      else this.feeders.delete(feeder.home);
    }
  }

  leaveAll(): void {
    for (const home of this.feeders.keys()) this.#leave(home);
  }

  #takeOpened(
    feeder: Feeder,
    { view: id, range, arcs }: wire.Opening,
    { records: batch, unreachable }: wire.Snapshot,
    asked: Moment,
    listener: ShareListener,
  ): Outcome | Promise<Outcome> {
    const { home } = feeder;
    const given = unpackRecords(batch);
    return this.proofChecker.withGenuine(home, given, (records) => {
      const isStillHome = subtract(arcs, this.members.ring.rangesOf(home)).length === 0;
      if (this.feeders.get(home) !== feeder || !isStillHome || records.length < given.length) {
        this.#closeAt(home, id);
        return null;
      }
      const vouch = feeder.vouch ?? { ...asked, leaseMs: 0, unreachable };
      const share = new Share(id, home, range, arcs, inOrder(records), vouch, listener);
      feeder.shares.set(id, share);
      return share;
    }, range);
  }

  #renew(feeder: Feeder): void {
    feeder.isRenewing = true;
    this.transport.messenger.send(feeder.home, wire.RENEW, { ...this.#now(), version: feeder.version });
  }

  #takeGrant(home: PeerId, { asked, leaseMs, digest, unreachable }: wire.LeaseGrant): void {
    const feeder = this.feeders.get(home);
    if (!feeder) return;
    const shares = [...feeder.shares.values()];
    const isRight =
      digest === shares.map(({ id, records }) => wire.digestOfView(id, records)).reduce(addDigests, 0);
    const isComparable = asked.version === feeder.version;
    feeder.isRenewing = false;
    this.#tellOfClosed(feeder);
    if (isRight) {
      feeder.vouch = { at: asked.at, wall: asked.wall, leaseMs, unreachable };
      for (const share of feeder.shares.values()) share.vouch = feeder.vouch;
    } else if (isComparable) {
      this.context.counters.add("view_mismatches");
      for (const share of feeder.shares.values()) share.listener.spoiled();
      this.#leave(home);
    } else this.#renew(feeder);
  }

  /** The home has stopped counting it, and waits to hear that it is closed. */
  #takeEnd(home: PeerId, id: number): void {
    const share = this.#shareAt(home, id);
    this.feeders.get(home)?.shares.delete(id);
    this.transport.messenger.send(home, wire.CLOSE_VIEW, id);
    if (share) this.#cutOff(share);
  }

  #put(home: PeerId, id: number, record: HeldRecord): void {
    const checking = this.proofChecker.withGenuine(home, [record], ([genuine]) => {
      const share = this.#shareAt(home, id);
      if (genuine && share && contains(share.range, identityOf(record))) share.set(record, record);
      else share?.listener.spoiled();
    });
    if (checking) this.context.clock.spawn(checking);
  }

  #followRing(): void {
    for (const { home, shares } of this.feeders.values()) {
      const ranges = this.members.ring.rangesOf(home);
      for (const share of shares.values()) if (subtract(share.arcs, ranges).length > 0) this.#cutOff(share);
    }
  }

  #cutOff(share: Share): void {
    if (share.isClosed) return;
    this.close(share);
    share.listener.cutOff();
  }

  #endLease(home: PeerId): void {
    const feeder = this.feeders.get(home);
    if (!feeder) return;
    feeder.vouch = null;
    for (const share of feeder.shares.values()) share.endLease();
  }

  #leave(home: PeerId): void {
    const shares = this.feeders.get(home)?.shares;
    if (!shares) return;
    this.feeders.delete(home);
    if (this.members.isLive(home)) this.transport.messenger.send(home, wire.CLOSE_VIEW, null);
    for (const share of shares.values()) this.#cutOff(share);
  }

  #tellOfClosed({ home, shares }: Feeder): void {
    for (const { id, isClosed } of shares.values()) if (isClosed) this.#closeAt(home, id);
  }

  #closeAt(home: PeerId, id: number): void {
    const feeder = this.feeders.get(home);
    feeder?.shares.delete(id);
    if (feeder) feeder.version = ++this.#serial;
    if (this.members.isLive(home)) this.transport.messenger.send(home, wire.CLOSE_VIEW, id);
  }

  #feederAt(home: PeerId): Feeder {
    const feeder = this.feeders.get(home) ??
      { home, shares: new Map(), opening: 0, vouch: null, isRenewing: false, version: ++this.#serial };
    this.feeders.set(home, feeder);
    return feeder;
  }

  #shareAt(home: PeerId, id: number): Share | undefined {
    return this.feeders.get(home)?.shares.get(id);
  }

  #now(): Moment {
    const { clock } = this.context;
    return { at: clock.now(), wall: clock.wall() };
  }
}
