/** Carries the nodes' messages between peers. */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { Envelope, Message } from "../../../actors/messages.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { messageKind, type Messenger } from "../../transport/messenger.ts";
import { LeasesSchema, RecordSchema, RefSchema } from "../model/schemas.ts";
import { WAVE_MESSAGES } from "../model/wave-schemas.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { Leases } from "./leases.ts";

const AddressSchema = v.object({ id: v.string(), label: v.string() });
const belongings = { children: v.array(AddressSchema), records: v.array(RecordSchema) };
const signal = v.object({ type: v.string() });

function body(entries: v.ObjectEntries): v.GenericSchema {
  return v.object({ ...signal.entries, ...entries });
}

const MESSAGES: Readonly<Record<Message["type"], v.GenericSchema>> = {
  "PARENT?": signal,
  CHILD: signal,
  MERGE: signal,
  "CHILD?": signal,
  DISOWN: signal,
  ORPHAN: signal,
  STAY: signal,
  MDONE: signal,
  UPDATEPARENT: body({ parent: AddressSchema }),
  ADOPT: body({ children: v.array(AddressSchema) }),
  HANDOVER: body({ ...belongings, onlyMoving: v.boolean() }),
  HOST: body(belongings),
  SEEK: body({ mayFoundRoot: v.boolean() }),
  GRANDPARENT: body({ parent: AddressSchema }),
  GFDONE: signal,
  GETEPSILON: signal,
  EPSILON: signal,
  PUT: body({ record: RecordSchema, triedTwin: v.boolean() }),
  DROP: body({ record: RefSchema, triedTwin: v.boolean() }),
  READ: body({ key: v.string(), asker: v.string(), ticket: v.number(), triedTwin: v.boolean() }),
  ...WAVE_MESSAGES,
  GONE: body({ returned: v.nullable(v.lazy((message) => schemaOf(message))) }),
};

function isKnown(message: unknown): boolean {
  return Object.hasOwn(MESSAGES, (message as Message | null)?.type ?? "");
}

function schemaOf(message: unknown): v.GenericSchema {
  return isKnown(message) ? MESSAGES[(message as Message).type] : signal;
}

const ENVELOPE = messageKind(
  "letter",
  v.object({
    from: AddressSchema,
    to: AddressSchema,
    depth: v.number(),
    message: v.lazy(schemaOf) as v.GenericSchema<unknown, Message>,
    leases: v.optional(LeasesSchema),
    /** The message's records came ahead of it, in parcels. */
    parcelled: v.optional(v.boolean()),
  }),
);
const PARCEL = messageKind("parcel", v.object({ first: v.boolean(), records: v.array(RecordSchema) }));
const RECORDS_PER_PARCEL = 100;

export class NodeMessages {
  constructor(
    { clock, counters }: PeerContext,
    private readonly messenger: Messenger,
    private readonly leases: Leases,
    proofChecker: ProofChecker,
    deliver: (envelope: Envelope) => void,
  ) {
    const parcels = new Map<PeerId, HeldRecord[]>();
    const withGenuine = (
      from: PeerId,
      records: readonly HeldRecord[],
      use: (genuine: HeldRecord[]) => void,
    ) => {
      const checking = proofChecker.withGenuine(from, records, use);
      if (checking) clock.spawn(checking);
    };

    messenger.broke.on((peer) => parcels.delete(peer));
    messenger.on(PARCEL, ({ first, records }, sender) => {
      if (first) parcels.set(sender.id, []);
      withGenuine(sender.id, records, (genuine) => void parcels.get(sender.id)?.push(...genuine));
    });
    messenger.on(ENVELOPE, ({ from, to, depth, message, leases: reports = [], parcelled }, sender) => {
      if (!isKnown(message)) return counters.add("unknown", "message");
      const records = recordsIn(message);
      withGenuine(sender.id, records, (genuine) => {
        if (genuine.length < records.length) {
          if ((message.type === "GONE" ? message.returned : message)?.type === "PUT") return;
          message = withRecords(message, genuine);
        }
        if (parcelled) {
          message = withRecords(message, parcels.get(sender.id) ?? []);
          parcels.delete(sender.id);
        }
        leases.learn(reports);
        deliver({ from, to, depth, message });
      });
    });
  }

  send(peer: PeerId, envelope: Envelope): void {
    const records = recordsIn(envelope.message);
    if (records.length === 0) return this.messenger.send(peer, ENVELOPE, envelope);
    const leases = this.leases.report(records.map(({ owner }) => owner));
    if (records.length <= RECORDS_PER_PARCEL) {
      return this.messenger.send(peer, ENVELOPE, { ...envelope, leases });
    }

    for (let start = 0; start < records.length; start += RECORDS_PER_PARCEL) {
      this.messenger.send(peer, PARCEL, {
        first: start === 0,
        records: records.slice(start, start + RECORDS_PER_PARCEL),
      });
      this.messenger.flushTo(peer);
    }
    this.messenger.send(peer, ENVELOPE, {
      ...envelope,
      message: withRecords(envelope.message, []),
      leases,
      parcelled: true,
    });
  }
}

function recordsIn(message: Message | null): readonly HeldRecord[] {
  if (message?.type === "GONE") return recordsIn(message.returned);
  if (message?.type === "PUT") return [message.record];
  return message?.type === "HOST" || message?.type === "HANDOVER" ? message.records : [];
}

function withRecords<M extends Message | null>(message: M, records: readonly HeldRecord[]): M {
  if (message?.type === "GONE") return { ...message, returned: withRecords(message.returned, records) };
  return message && { ...message, records };
}
