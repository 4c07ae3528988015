/**
 * A guest numbers its attachments, as Raft numbers its terms. Its gateway passes the number on with all that it says for
 * the guest, so a home can tell the present gateway from a former one that does not yet know that the guest has left.
 */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { Count } from "../../transport/wire.ts";

/** How long a guest and its gateway bear each other's silence, given the gateway's period. */
export function silenceBorneMs(periodMs: number): number {
  return Math.max(3 * periodMs, 2000);
}

/** The longest that a former gateway may go on speaking for a guest, a pause too short to count as a stall included. */
export function overlapMs(periodMs: number): number {
  return silenceBorneMs(periodMs) + 4 * periodMs;
}

const AttachmentSchema = v.object({
  /** An older guest gives none. */
  term: v.optional(Count),
  silentMs: v.pipe(v.number(), v.minValue(0)),
});
export type Attachment = v.InferOutput<typeof AttachmentSchema>;

/** What a gateway adds to a message about its guests, by guest. */
export const GuestFieldsSchema = v.object({
  /** In a keyed overlay: the guest's word that the sender speaks for it. */
  mandates: v.optional(v.record(v.string(), v.string())),
  attachments: v.optional(v.record(v.string(), AttachmentSchema)),
});
export type GuestFields = v.InferOutput<typeof GuestFieldsSchema>;

export interface AttachedGuest {
  readonly term?: number;
  readonly mandate?: string;
  silentMs?(): number;
}

/** The guests that this peer speaks for. */
export class AttachedGuests {
  readonly #context: PeerContext;
  readonly #guests = new Map<PeerId, AttachedGuest & { readonly since: number }>();

  constructor(context: PeerContext) {
    this.#context = context;
  }

  ids(): Iterable<PeerId> {
    return this.#guests.keys();
  }

  has(id: PeerId): boolean {
    return this.#guests.has(id);
  }

  add(id: PeerId, guest: AttachedGuest): void {
    this.#guests.set(id, { ...guest, since: this.#context.clock.now() });
  }

  delete(id: PeerId): void {
    this.#guests.delete(id);
  }

  /** Another gateway may still be offering its records, so even having none in a range is worth saying. */
  hasJustMoved(id: PeerId): boolean {
    const { clock, periodMs } = this.#context;
    const guest = this.#guests.get(id);
    return Boolean(guest?.term) && clock.now() - guest!.since < overlapMs(periodMs);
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
