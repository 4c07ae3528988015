/**
 * A guest numbers its attachments, as Raft numbers its terms. Its gateway passes the number on with all that it says for
 * the guest, so a home can tell the present gateway from a former one that does not yet know that the guest has left.
 */
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { gatewayOverlapMs } from "../../base/timings.ts";
import type { GuestFields } from "../model/schemas.ts";

export interface AttachedGuest {
  readonly term?: number;
  readonly mandate?: string;
  silentMs?(): number;
}

/** The guests that this peer speaks for. */
export class AttachedGuests {
  readonly #guests = new Map<PeerId, AttachedGuest & { readonly since: number }>();

  constructor(private readonly context: PeerContext) {}

  ids(): Iterable<PeerId> {
    return this.#guests.keys();
  }

  /** A peer also speaks for itself. */
  speaksFor(owner: PeerId): boolean {
    return owner === this.context.id || this.#guests.has(owner);
  }

  add(id: PeerId, guest: AttachedGuest): void {
    this.#guests.set(id, { ...guest, since: this.context.clock.now() });
  }

  delete(id: PeerId): void {
    this.#guests.delete(id);
  }

  /** Another gateway may still be offering its records, so even having none in a range is worth saying. */
  hasJustMoved(id: PeerId): boolean {
    const { clock, periodMs } = this.context;
    const guest = this.#guests.get(id);
    return Boolean(guest?.term) && clock.now() - guest!.since < gatewayOverlapMs(periodMs);
  }

  fieldsFor(about: readonly { readonly owner: PeerId }[]): GuestFields {
    const fields: GuestFields = {};
    for (const { owner } of this.#guests.size > 0 ? about : []) {
      const guest = this.#guests.get(owner);
      if (!guest) continue;
      (fields.attachments ??= {})[owner] = { term: guest.term, silentMs: guest.silentMs?.() ?? 0 };
      if (guest.mandate !== undefined) (fields.mandates ??= {})[owner] = guest.mandate;
    }
    return fields;
  }
}
