/** All that a guest may ask of a member. Apart from these it may only send replies, and the steps of its channels. */
import * as v from "valibot";
import { quote, unsupported } from "../../base/errors.ts";
import type { Answer, Counted, CountQuery, Query } from "../../registry/model/query.ts";
import type { CheckedRegistration } from "../../registry/model/registration.ts";
import { ProofSchema } from "../../registry/model/schemas.ts";
import type { WatchEvent } from "../../registry/query/feed.ts";
import { type Procedure, procedure } from "../../transport/calls.ts";
import { CardSchema } from "../../transport/card.ts";
import { COSTS } from "../../transport/guest-rate.ts";
import { messageKind } from "../../transport/messenger.ts";
import { Count } from "../../transport/wire.ts";
import { IdSchema, KeySchema } from "../channels/protocol.ts";
import type { Location } from "../distance/locator.ts";
import type { PeerView } from "../inspect/inspector.ts";

export const GUEST_LIMITS = {
  records: 1000,
  watches: 64,
  /** In one call. */
  ownersLocated: 1000,
  guestsPerGateway: 1000,
  unreadBytes: 32 * 1024 * 1024,
  /** For which it may read nothing, with more than `backlogBytes` waiting. */
  unreadMs: 4_000,
  /** Its further reads wait while it has this much to catch up with. */
  backlogBytes: 2 * 1024 * 1024,
  /** A page ends here, whatever its `limit`. */
  pageBytes: 16 * 1024 * 1024,
} as const;

/** A call that counts for more than one message against a guest's rate. */
export interface Priced<Request, Reply> extends Procedure<Request, Reply> {
  cost?(request: Request): number;
}

const FROM_GUESTS = { fromGuests: true };
const FROM_READERS = { fromGuests: true, needs: "read" } as const;
const Timeout = v.pipe(v.number(), v.minValue(0), v.transform((ms) => Math.min(ms, 10 * 60_000)));

/** The gateway checks registrations and queries as it does its own user's. */
const EntrySchema = v.object({
  registration: v.unknown(),
  /** What is left of its `ttl`, since a move to another gateway renews nothing. */
  ttlLeftMs: v.optional(v.pipe(v.number(), v.minValue(0))),
  proof: v.optional(ProofSchema),
  maintenance: v.optional(IdSchema),
});
export type SentEntry = v.InferOutput<typeof EntrySchema>;
const Registrations = v.pipe(v.array(EntrySchema), v.maxLength(GUEST_LIMITS.records));
const QuerySchema = shaped<Query>({});

const NewsSchema = v.object({
  periodMs: v.number(),
  peers: Count,
  unreachable: Count,
  /** Some members that could take over as the gateway. */
  hosts: v.array(CardSchema),
  /** The gateway's, and a member of each of some other zones. A released gateway gives neither. */
  zone: v.optional(v.string()),
  zones: v.optional(v.array(v.tuple([v.string(), CardSchema]))),
});
export type News = v.InferOutput<typeof NewsSchema>;

/** From the gateway, once a period. The guest only answers, so it stays attached while its timers are throttled. */
export const NEWS = messageKind("guest-news", NewsSchema);
export const HERE = messageKind("guest-here", v.null(), FROM_GUESTS);
/** The answer to a guest that was given up, and does not know. */
export const DISMISSED = messageKind("guest-dismissed", v.null());
/** The reason that a guest gives when it hangs up on a host for good. */
export const MOVED_ON = "the guest has moved on";

const AttachSchema = v.object({
  records: Registrations,
  /** In a keyed overlay: the guest's word that this gateway speaks for it. */
  mandate: v.optional(v.string()),
  /** Greater than in any earlier attachment, once the guest has had a record. */
  term: v.optional(Count),
});
export type Attach = v.InferOutput<typeof AttachSchema>;

/** Carries the guest's whole table, since a gateway takes what it does not hold as withdrawn. */
export const ATTACH = priced(
  procedure("guest-attach", AttachSchema, NewsSchema, FROM_GUESTS),
  ({ records }) => 2 * COSTS.signature + costOfEntries(records),
);
export const DETACH = procedure("guest-detach", v.null(), v.null(), FROM_GUESTS);

const WriteSchema = v.object({
  puts: Registrations,
  drops: v.array(v.object({ key: KeySchema, id: IdSchema })),
  timeoutMs: Timeout,
});
export const WRITE = priced(
  procedure("guest-write", WriteSchema, v.null(), { fromGuests: true, needs: "write" }),
  ({ puts, drops }) => costOfEntries(puts) + (1 + drops.length) * COSTS.record,
);

const Read = v.object({ query: QuerySchema, timeoutMs: Timeout });
export const FIND = procedure(
  "guest-find",
  Read,
  shaped<Answer>({ records: v.array(v.looseObject({})), complete: v.boolean() }),
  FROM_READERS,
);
/** The same, with fields that a released gateway would pass over. It refuses this instead. */
export const QUERY = { ...FIND, name: "guest-query" };
/** Its groups are pairs, since a value may be any text. */
export const COUNT = procedure(
  "guest-count",
  v.object({ query: shaped<CountQuery>({}), timeoutMs: Timeout }),
  v.tuple([shaped<Counted>({ count: Count }), v.nullable(v.array(v.tuple([v.string(), Count])))]),
  FROM_READERS,
);
export const LOCATE = priced(
  procedure(
    "guest-locate",
    v.pipe(v.array(v.object({ name: KeySchema, owner: KeySchema })), v.maxLength(GUEST_LIMITS.ownersLocated)),
    v.array(shaped<Location>({ rtt: v.nullable(v.number()) })),
    FROM_READERS,
  ),
  (records) => records.length * COSTS.record,
);
/** Any member answers, so that a guest can time it. */
export const ZONE = procedure("guest-zone", v.null(), v.string(), FROM_GUESTS);
export const COMPLETE = procedure(
  "guest-complete",
  Read,
  v.object({ names: v.array(v.string()), complete: v.boolean() }),
  FROM_READERS,
);
export const PEERS = procedure(
  "guest-peers",
  v.object({ all: v.boolean() }),
  v.array(shaped<PeerView>({ id: v.string() })),
  FROM_READERS,
);

/** The guest pulls a watch's events, so one that reads slowly costs its gateway no more than a local watcher would. */
export const WATCH = priced(
  procedure("guest-watch", v.object({ watch: Count, query: QuerySchema }), v.null(), FROM_READERS),
  () => COSTS.watch,
);
export const PULL = procedure(
  "guest-pull",
  Count,
  v.array(shaped<WatchEvent>({ type: v.string() })),
  FROM_READERS,
);
export const UNWATCH = messageKind("guest-unwatch", Count, FROM_GUESTS);

export function refuseChecks({ name, checks }: CheckedRegistration): void {
  if (!checks) return;
  const cause = "a guest cannot run checks. Register it through a server peer, or give it a ttl instead";
  throw unsupported(`${quote(name)} was not registered: ${cause}`);
}

function priced<Request, Reply>(
  procedure: Procedure<Request, Reply>,
  cost: (request: Request) => number,
): Priced<Request, Reply> {
  return { ...procedure, cost };
}

function costOfEntries(entries: readonly SentEntry[]): number {
  const signatures = new Set(entries.flatMap(({ proof }) => proof?.attestation ?? []));
  return entries.length * COSTS.record + signatures.size * COSTS.signature;
}

/** Checks these fields and lets the others through, so that a gateway can serve guests of other versions. */
function shaped<T>(fields: v.ObjectEntries): v.GenericSchema<unknown, T> {
  return v.looseObject(fields) as unknown as v.GenericSchema<unknown, T>;
}
