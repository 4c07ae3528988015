import * as v from "valibot";
import { checkedHash } from "../base/checked-hash.ts";
import type { Digest } from "../base/digest.ts";
import { interned } from "../base/interned.ts";
import { CardSchema, ShortText } from "../transport/card.ts";

/** From better to worse. About one incarnation, worse news wins. */
const STATES = ["alive", "suspect", "dead", "left"] as const;
export type MemberState = typeof STATES[number];

export const Incarnation = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(2 ** 32 - 1));
const Positive = v.pipe(v.number(), v.finite(), v.minValue(1));

const EntrySchema = v.object({
  ...CardSchema.entries,
  name: ShortText,
  version: ShortText,
  periodMs: Positive,
  /** How many nodes it offers to host. Shares are in proportion to it. */
  capacity: Positive,
  /** The attributes that it has indexed its records by. */
  indexes: v.pipe(v.array(ShortText), v.maxLength(64)),
  /** False until it has first had a record to answer for. */
  owns: v.boolean(),
  /** Null while it is joining or leaving. */
  position: v.nullable(v.pipe(v.string(), v.maxLength(2048))),
  /** Only the member itself raises this: to change its entry, or to refute what is said of it. */
  incarnation: Incarnation,
  state: v.picklist(STATES),
  /** On leaving: how long its records are to be kept at least, because it means to come back. */
  graceMs: v.pipe(v.number(), v.finite(), v.minValue(0)),
  /** On leaving: its page went, with no time to withdraw its records. */
  isAbrupt: v.optional(v.boolean()),
});

export type Member = Readonly<v.InferOutput<typeof EntrySchema>>;
export const MemberSchema = interned<Member>(EntrySchema);

/** Null for an entry that is not valid. */
export function hashOf(member: Member): Digest | null {
  return checkedHash(EntrySchema, fingerprintOf, member);
}

export function isLive(member: Pick<Member, "state"> | undefined): boolean {
  return member?.state === "alive" || member?.state === "suspect";
}

export function idsOf(members: readonly Pick<Member, "id">[]): string[] {
  return members.map(({ id }) => id);
}

/** Whether the run of a peer that was live is over: it has gone, or has started again. */
export function hasEnded(before: Member | undefined, now: Member): boolean {
  return isLive(before) && (!isLive(now) || now.session !== before!.session);
}

/** Incarnations wrap round, so that there is always one above a corrupt one. */
export function compareIncarnations(a: number, b: number): number {
  return (a - b) | 0;
}

export function nextIncarnation(incarnation: number): number {
  return (incarnation + 1) >>> 0;
}

export function isWorse(state: MemberState, than: MemberState): boolean {
  return STATES.indexOf(state) > STATES.indexOf(than);
}

/** What two views of one incarnation must agree on. */
function fingerprintOf(
  { id, session, incarnation, position, address, capacity, periodMs }: Member,
): string {
  const place = position === null ? "" : `@${position}`;
  return `${id} ${session} ${incarnation} ${address} ${capacity} ${periodMs} ${place}`;
}
