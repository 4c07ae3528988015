/**
 * An order asks another owner to withdraw its records of a name, or to change their maintenance. The asking peer signs
 * it together with a ticket that the owner takes only once, so a gateway on the way can neither make nor replay one.
 */
import * as v from "valibot";
import { PeerIdSchema } from "../../../signaling/protocol.ts";
import { LIMITS } from "../../base/limits.ts";
import { procedure } from "../../transport/calls.ts";
import { ShortText } from "../../transport/card.ts";
import { Count } from "../../transport/wire.ts";
import { IdSchema, KeySchema } from "../channels/protocol.ts";

/** No order is waited for longer, or obeyed later. */
export const LONGEST_ORDER_MS = 60_000;

const Text = v.pipe(v.string(), v.maxLength(LIMITS.recordBytes));
const AddressSchema = v.object({
  owner: PeerIdSchema,
  timeoutMs: v.pipe(v.number(), v.minValue(0), v.maxValue(LONGEST_ORDER_MS)),
});
const OrderSchema = v.object({
  action: v.picklist(["withdraw", "start-maintenance", "end-maintenance"]),
  name: KeySchema,
  /** Without it, all of the owner's records of that name. */
  id: v.optional(IdSchema),
  reason: v.optional(Text),
});
const SignedSchema = v.object({
  ...AddressSchema.entries,
  order: OrderSchema,
  ticket: ShortText,
  /** In a keyed overlay. */
  attestation: v.optional(Text),
});

export type Address = v.InferOutput<typeof AddressSchema>;
export type Order = v.InferOutput<typeof OrderSchema>;
export type SignedOrder = v.InferOutput<typeof SignedSchema>;

export const TICKET = procedure("owner-ticket", AddressSchema, ShortText);
/** Answers how many records it applied to, once every peer sees the change. */
export const ORDER = procedure("owner-order", SignedSchema, Count);

/** What is signed. A pool's caller signs a bare peer id, so neither can pass for the other. */
export function subjectOf(owner: string, ticket: string, { action, name, id, reason }: Order): string {
  return JSON.stringify([owner, ticket, action, name, id, reason]);
}
