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

export type OnConnect = (channel: Channel) => unknown;

/** A registration, as the library takes it. */
export interface Offer extends Registration {
  /** Takes the channels that other peers open to this record with `connect`. */
  onConnect?(channel: Channel): unknown;
}

/** The two lists are in step. Throws on the first bad record, and says which it is. */
export function checkOffers(
  offers: unknown,
): { registrations: CheckedRegistration[]; listeners: (OnConnect | undefined)[] } {
  const list: (Offer | undefined)[] = Array.isArray(offers) ? offers : [offers];
  const registrations = list.map((offer, i) => {
    try {
      return checkRegistration(withoutListener(offer));
    } catch (error) {
      if (!(error instanceof CoppiceError) || list.length === 1) throw error;
      throw new CoppiceError(error.code, `record ${i + 1}: ${error.message}; nothing was registered`);
    }
  });
  return { registrations, listeners: list.map((offer) => offer!.onConnect) };
}

const TargetSchema = v.object({ name: v.string(), id: v.string(), owner: PeerIdSchema });

export function checkTarget(record: unknown): RecordRef {
  if (!v.is(TargetSchema, record)) {
    throw badInput("connect takes a record that lookup or find gave; did they find any?");
  }
  return { key: keyOf(checkName(record.name)), owner: record.owner, id: record.id };
}

function withoutListener(offer: Offer | undefined): unknown {
  if (typeof offer !== "object" || offer === null || !("onConnect" in offer)) return offer;
  const { onConnect, ...registration } = offer;
  if (onConnect === undefined || typeof onConnect === "function") return registration;
  throw badInput("onConnect must be a function, so only the library can give one");
}
