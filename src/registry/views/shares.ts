import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, identityOf } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { addDigests } from "../../base/digest.ts";
import { CoppiceError } from "../../base/errors.ts";
import { contains, type KeyRange, subtract } from "../../base/ranges.ts";
import { orNull } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import { hasEnded } from "../../overlay/member.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import type { Transport } from "../../transport/transport.ts";
import { inOrder } from "../model/query.ts";
import { unpackRecords } from "../model/record-batch.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import * as wire from "./protocol.ts";
import { Share, type ShareListener, type Vouch } from "./share.ts";

/** What one home feeds. It is replaced whenever a message between the two may have been lost. */
interface Feeder {
  readonly home: PeerId;
  readonly shares: Map<number, Share>;
  opening: number;
  /** From the latest grant. Its lease also covers the shares that are opened afterwards. */
  vouch: Vouch | null;
  /** Changes whenever a share is closed here, since a grant that is on its way still counts that share. */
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
    messenger.on(wire.VIEW_ENDED, (id, home) => {
      const share = this.#shareAt(home.id, id);
      if (share) this.#cutOff(share);
    });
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
    return this.#shareAt(share.home, share.id) === share;
  }

  knowsViews(home: PeerId): boolean {
    return !this.#older.has(home) || this.#older.get(home) !== this.members.get(home)?.session;
  }

  /** Null if it is worth trying again soon. */
  async open(
    home: PeerId,
    range: KeyRange,
    arcs: KeyRange[],
    listener: ShareListener,
  ): Promise<Share | "declined" | null> {
    const { context, transport: { calls }, members, proofChecker } = this;
    const isFirst = !this.feeders.has(home);
    if (isFirst) {
      this.feeders.set(home, { home, shares: new Map(), opening: 0, vouch: null, version: ++this.#serial });
    }
    const feeder = this.feeders.get(home)!;
    const id = ++this.#serial;
    const asked = this.#now();

    const take = (opened: wire.Opened) => {
      if (opened === null || opened === "declined") return opened;
      const given = unpackRecords(opened.records);
      return proofChecker.withGenuine(home, given, (records) => {
        const isCurrent = this.feeders.get(home) === feeder &&
          subtract(arcs, members.ring.rangesOf(home)).length === 0;
        if (!isCurrent || records.length < given.length) return this.#closeAt(home, id), null;
        const vouch = feeder.vouch ?? { ...asked, leaseMs: 0, unreachable: opened.unreachable };
        feeder.shares.set(id, new Share(id, home, range, arcs, inOrder(records), vouch, listener));
        return feeder.shares.get(id)!;
      }, range);
    };
    feeder.opening++;
    try {
      const opened = calls.callAndUse(
        home,
        wire.OPEN_VIEW,
        { view: id, range, arcs },
        patienceMs(context),
        take,
      );
      if (isFirst) this.#renew(feeder);
      return await opened;
    } catch (error) {
      if (!(error instanceof CoppiceError && error.code === "unsupported")) {
        return this.#closeAt(home, id), orNull(error);
      }
      this.#older.set(home, members.get(home)?.session);
      return "declined";
    } finally {
      feeder.opening--;
    }
  }

  close(share: Share): void {
    share.endLease();
    if (this.isFed(share)) this.#closeAt(share.home, share.id);
  }

  renewAll(): void {
    for (const feeder of this.feeders.values()) {
      if (feeder.shares.size + feeder.opening > 0) this.#renew(feeder);
      else this.feeders.delete(feeder.home);
    }
  }

  #renew({ home, version }: Feeder): void {
    this.transport.messenger.send(home, wire.RENEW, { ...this.#now(), version });
  }

  #takeGrant(home: PeerId, { asked, leaseMs, digest, unreachable }: wire.LeaseGrant): void {
    const feeder = this.feeders.get(home);
    if (!feeder) return;
    const shares = [...feeder.shares.values()];
    if (
      shares.reduce((sum, { id, records }) => addDigests(sum, wire.digestOfView(id, records)), 0) === digest
    ) {
      feeder.vouch = { at: asked.at, wall: asked.wall, leaseMs, unreachable };
      for (const share of shares) share.vouch = feeder.vouch;
    } else if (asked.version !== feeder.version) this.#renew(feeder);
    else {
      this.context.counters.add("view_mismatches");
      this.#leave(home);
      for (const share of shares) share.listener.spoiled();
    }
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
    this.#closeAt(home, null);
    for (const share of shares.values()) this.#cutOff(share);
  }

  #closeAt(home: PeerId, id: number | null): void {
    const feeder = this.feeders.get(home);
    if (feeder) {
      feeder.shares.delete(id!);
      feeder.version = ++this.#serial;
    }
    if (this.members.isLive(home)) this.transport.messenger.send(home, wire.CLOSE_VIEW, id);
  }

  #shareAt(home: PeerId, id: number): Share | undefined {
    return this.feeders.get(home)?.shares.get(id);
  }

  #now(): Pick<Vouch, "at" | "wall"> {
    const { clock } = this.context;
    return { at: clock.now(), wall: clock.wall() };
  }
}
