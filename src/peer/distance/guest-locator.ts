import QuickLRU from "quick-lru";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { Deadline } from "../../base/retry.ts";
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
    const { attachment, context } = this;
    const owners = [...new Map(records.map(({ name, owner }) => [owner, { name, owner }])).values()];
    try {
      while (owners.length > 0) {
        const some = owners.splice(0, GUEST_LIMITS.ownersLocated);
        const deadline = new Deadline(context, { timeoutMs: guestSilenceMs(context.periodMs) });
        const locations = await attachment.call(LOCATE, () => some, deadline);
        some.forEach(({ owner }, i) => this.#known.set(owner, locations[i] ?? NOWHERE));
      }
    } catch (error) {
      // No gateway is in reach, or it is too old to know. Distance is only advice.
      if (!(error instanceof CoppiceError)) throw error;
    }
  }
}
