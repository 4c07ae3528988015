import type { PeerId } from "../../actors/address.ts";
import { encode } from "../../signaling/protocol.ts";
import { type Rate, RateLimiter, TemporaryBans } from "../../signaling/rate-limits.ts";
import type { Grant } from "../auth/grant.ts";
import type { Clock, Socket } from "../base/ports.ts";
import type { LinkKind } from "./card.ts";

export const HANDSHAKE_LIMITS = {
  /** Anyone can dial a WebSocket, and in a keyed overlay each handshake costs some milliseconds. */
  failedHandshakes: { perSecond: 20, burst: 200 },
  guestLinksPerToken: { perSecond: 20, burst: 2_000 },
  /** Fewer than a peer's links, so that there is always room for members. */
  guestLinks: 2_000,
} as const;

/** Those that a server's operator can set. */
export interface LinkLimits {
  /** Attached to its gateway. */
  readonly guests?: number;
  readonly links: number;
  readonly linksInHandshake: number;
  readonly guestLinks: number;
  readonly guestLinksPerToken: Rate;
}

/** What one peer remembers from link to link, so that nobody gets round a limit by dialing again. */
export class HandshakeLimiter {
  readonly #failures = new RateLimiter(HANDSHAKE_LIMITS.failedHandshakes);
  readonly #entries: RateLimiter;
  readonly #bans = new TemporaryBans();
  #guests = 0;

  constructor(private readonly clock: Clock, private readonly limits: LinkLimits) {
    this.#entries = new RateLimiter(limits.guestLinksPerToken);
  }

  /** Turns the socket away if too many have failed lately. Honest peers then come by another kind of link. */
  answers(socket: Socket, kind: LinkKind): boolean {
    if (!this.#failures.isSpent(kind, this.clock.now())) return true;
    const reason =
      `over the limit of ${HANDSHAKE_LIMITS.failedHandshakes.perSecond} failed handshakes a second`;
    socket.send(encode({ t: "bye", reason }));
    socket.close();
    return false;
  }

  /** The other kinds come through signaling, which knows the sender, and are limited for each. */
  handshakeFailed(kind: LinkKind): void {
    if (kind === "websocket") this.#failures.add(kind, this.clock.now());
  }

  /** Throws if there is no room for this guest now. It has yet to prove who it is, so nothing is counted. */
  checkGuest(guest: PeerId, grant: Grant | null): void {
    const now = this.clock.now();
    const { guestLinks, guestLinksPerToken } = this.limits;
    const ban = this.#bans.against(guest, grant?.id, now);
    if (ban) throw new Error(ban);
    if (this.#guests >= guestLinks) {
      throw new Error(`the peer is at its limit of ${guestLinks} links to guests; raise --max-links`);
    }
    if (grant && this.#entries.isSpent(grant.id, now)) {
      throw new Error(
        `a token is limited to ${guestLinksPerToken.perSecond} new links a second; raise --max-link-rate-per-token`,
      );
    }
  }

  guestCame(grant: Grant | null): void {
    this.#guests++;
    if (grant) this.#entries.add(grant.id, this.clock.now());
  }

  guestWent(): void {
    this.#guests--;
  }

  ban(guest: PeerId, grant: Grant | null): void {
    this.#bans.add(guest, grant?.id, this.clock.now());
  }
}
