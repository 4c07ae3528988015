import * as v from "valibot";
import { keyOf } from "../../actors/labels.ts";
import type { RecordRef } from "../../actors/record.ts";
import { PeerIdSchema } from "../../signaling/protocol.ts";
import { badInput, CoppiceError } from "../base/errors.ts";
import {
  type CheckedRegistration,
  checkName,
  checkRegistration,
  type Registration,
} from "../registry/model/registration.ts";
import type { Channel } from "./channels/channel.ts";
import type { CallContext } from "./pools/handler.ts";

/** A registration, as the library takes it. */
export interface Offer extends Registration {
  /** Takes the channels that other peers open to this record with `connect`. */
  onConnect?(channel: Channel): unknown;
  /** Answers the requests of other peers' pools. To a Hono app, `context` is `c.env`. */
  fetch?(request: Request, context: CallContext): Response | Promise<Response>;
}

export type Listeners = Pick<Offer, "onConnect" | "fetch">;

/** The two lists are in step. Throws on the first bad record, and says which it is. */
export function checkOffers(
  offers: unknown,
): { registrations: CheckedRegistration[]; listeners: (Listeners | undefined)[] } {
  const list: (Offer | undefined)[] = Array.isArray(offers) ? offers : [offers];
  const registrations = list.map((offer, i) => {
    try {
      return checkRegistration(withoutListeners(offer));
    } catch (error) {
      if (!(error instanceof CoppiceError) || list.length === 1) throw error;
      throw new CoppiceError(error.code, `record ${i + 1}: ${error.message}; nothing was registered`);
    }
  });
  const listeners = (list as Offer[]).map(({ onConnect, fetch }) =>
    (onConnect || fetch) && { onConnect, fetch }
  );
  return { registrations, listeners };
}

const TargetSchema = v.object({ name: v.string(), id: v.string(), owner: PeerIdSchema });

export function checkTarget(record: unknown): RecordRef {
  if (!v.is(TargetSchema, record)) {
    throw badInput("connect takes a record that lookup or find gave; did they find any?");
  }
  return { key: keyOf(checkName(record.name)), owner: record.owner, id: record.id };
}

function withoutListeners(offer: Offer | undefined): unknown {
  if (typeof offer !== "object" || offer === null || !("onConnect" in offer || "fetch" in offer)) {
    return offer;
  }
  const { onConnect, fetch, ...registration } = offer;
  for (const [field, listener] of Object.entries({ onConnect, fetch })) {
    if (listener === undefined || typeof listener === "function") continue;
    throw badInput(`${field} must be a function, so only the library can give one`);
  }
  if (fetch && offer.endpoint) {
    throw badInput("give fetch or an endpoint, not both: a pool would call only one");
  }
  return registration;
}
