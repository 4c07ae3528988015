import QuickLRU from "quick-lru";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { guestSilenceMs } from "../../base/timings.ts";
import type { Attachment } from "../guests/attachment.ts";
import type { GatewayChoice } from "../guests/gateway-choice.ts";
import { GUEST_LIMITS, LOCATE } from "../guests/protocol.ts";
import { type Location, type Locator, NOWHERE, type Owned } from "./locator.ts";

/** A guest asks its gateway, and adds its own time to that. */
export class GuestLocator implements Locator {
  readonly #known = new QuickLRU<string, Location>({ maxSize: LIMITS.largestPage });

  constructor(
    private readonly context: PeerContext,
    private readonly attachment: Attachment,
    private readonly choice: GatewayChoice,
  ) {}

  of(owner: string): Location {
    const location = this.#known.get(owner) ?? NOWHERE;
    return { ...location, rtt: owner === this.context.id ? 0 : this.choice.beyondGateway(location.rtt) };
  }

  async refresh(records: readonly Owned[]): Promise<void> {
    const { attachment, context: { periodMs } } = this;
    const owners = [...new Map(records.map(({ name, owner }) => [owner, { name, owner }])).values()];
    try {
      while (owners.length > 0 && attachment.gateway) {
        const some = owners.splice(0, GUEST_LIMITS.ownersLocated);
        const locations = await attachment.callAt(attachment.gateway, LOCATE, some, guestSilenceMs(periodMs));
        some.forEach(({ owner }, i) => this.#known.set(owner, locations[i] ?? NOWHERE));
      }
    } catch (error) {
      // The gateway is gone, or too old to know. Distance is only advice.
      if (!(error instanceof CoppiceError)) throw error;
    }
  }
}
