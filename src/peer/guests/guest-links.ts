import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import type { Heartbeat } from "../../base/heartbeat.ts";
import { PERIODS } from "../../base/timings.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { COSTS } from "../../transport/guest-rate.ts";
import type { Links } from "../../transport/links.ts";
import type { Messenger } from "../../transport/messenger.ts";
import { DISMISSED, GUEST_LIMITS } from "./protocol.ts";
import { ReadQueue } from "./read-queue.ts";

interface GuestLink {
  readonly reads: ReadQueue;
  /** How far it had read its stream when it was last seen to keep up, and when that was, in attentive time. */
  readUpTo: number;
  readAt: number;
}

/** Bounds what a member holds for each guest that has had a link to it, attached or not. */
export class GuestLinks {
  readonly #guestLinks = new Map<PeerId, GuestLink>();

  constructor(
    private readonly context: PeerContext,
    private readonly heartbeat: Heartbeat,
    private readonly messenger: Messenger,
    private readonly members: MemberTable,
    private readonly links: Links,
  ) {
    links.opened.on(({ id, guest }) => guest && this.#linkOf(id));
    messenger.broke.on((id) => {
      if (!this.#guestLinks.has(id)) return;
      this.#guestLinks.get(id)!.reads.abandon();
      this.charge(id, COSTS.restart);
    });
  }

  /** Serves the reads of those that keep up, and cuts off those that read nothing. */
  checkReading(): void {
    this.#guestLinks.forEach((guestLink, id) => this.#checkReading(id, guestLink));
  }

  forgetGone(period: number, isAttached: (guest: PeerId) => boolean): void {
    const isNudging = period % PERIODS.nudgeGuestEvery === 0;
    if (isNudging) this.#forgetLateAnswers();
    for (const id of this.#guestLinks.keys()) {
      if (isAttached(id)) continue;
      if (!this.links.to(id)) this.#forget(id);
      else if (isNudging) this.messenger.note(id, DISMISSED, null);
    }
  }

  /** False if the guest has been cut off. */
  charge(guest: PeerId, cost: number): boolean {
    return this.links.to(guest)?.admitMessage(cost) ?? false;
  }

  readsOf(guest: PeerId): ReadQueue {
    return this.#linkOf(guest).reads;
  }

  dropAll(reason: string): void {
    for (const id of this.#guestLinks.keys()) this.links.drop(id, reason);
  }

  #linkOf(id: PeerId): GuestLink {
    const { context, heartbeat, messenger } = this;
    let guestLink = this.#guestLinks.get(id);
    if (guestLink) return guestLink;
    const isKeepingUp = (): boolean =>
      this.links.to(id) !== undefined && this.#unreadBytesOf(id) <= GUEST_LIMITS.backlogBytes;
    guestLink = {
      reads: new ReadQueue(context.clock, { flush: () => messenger.flushTo(id), isKeepingUp }),
      readUpTo: 0,
      readAt: heartbeat.attentiveMs,
    };
    this.#guestLinks.set(id, guestLink);
    return guestLink;
  }

  #unreadBytesOf(id: PeerId): number {
    return this.messenger.streams.get(id)?.queuedBytes ?? 0;
  }

  #checkReading(id: PeerId, guestLink: GuestLink): void {
    const { context, heartbeat, messenger } = this;
    const { backlogBytes, unreadBytes, unreadMs } = GUEST_LIMITS;
    const unread = this.#unreadBytesOf(id);
    const readUpTo = messenger.streams.get(id)?.numbers.base ?? 0;
    if (unread <= backlogBytes || readUpTo !== guestLink.readUpTo) {
      Object.assign(guestLink, { readUpTo, readAt: heartbeat.attentiveMs });
    }
    const reason = unread > unreadBytes
      ? `a guest is limited to ${unreadBytes} unread bytes`
      : heartbeat.attentiveMs - guestLink.readAt > unreadMs &&
        `a guest is limited to ${unreadMs / 1000} s without reading its answers`;
    if (!reason) return guestLink.reads.advance();
    context.log("warn", "link closed", { peer: id, token: this.links.to(id)?.grant?.id, reason });
    this.links.drop(id, reason);
    messenger.reset(id);
  }

  /** An answer that is ready only after its guest has been forgotten starts a stream to nobody. */
  #forgetLateAnswers(): void {
    const { members, messenger } = this;
    for (const id of messenger.streams.keys()) {
      if (messenger.heardAt(id) !== undefined || members.get(id) || this.links.to(id)) continue;
      messenger.flushTo(id);
      if (this.#unreadBytesOf(id) === 0) messenger.forget(id);
    }
  }

  #forget(id: PeerId): void {
    const { members, messenger } = this;
    this.#guestLinks.get(id)!.reads.abandon();
    this.#guestLinks.delete(id);
    if (members.get(id)) return;
    messenger.reset(id);
    messenger.forget(id);
    this.links.forget(id);
  }
}
