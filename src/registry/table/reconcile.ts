import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { type HeldRecord, sameRecord } from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { unreachable } from "../../base/errors.ts";
import type { KeyRange } from "../../base/ranges.ts";
import { patienceMs } from "../../base/timings.ts";
import { type Calls, type Procedure, procedure } from "../../transport/calls.ts";
import { type Change, RangeSchema, RecordSchema } from "../model/schemas.ts";
import type { Ledger } from "./ledger.ts";
import type { ProofChecker } from "./proof-checker.ts";

const RequestSchema = v.object({ owner: v.string(), span: RangeSchema, hasNone: v.boolean() });
const ReplySchema = v.union([
  v.object({ records: v.array(RecordSchema) }),
  v.object({ parts: v.array(v.object({ span: RangeSchema, digest: v.number() })) }),
]);

/** Asks a ledger for its records in a span or, if they are many, for the digests of the span's parts. */
export type Source = Procedure<v.InferOutput<typeof RequestSchema>, v.InferOutput<typeof ReplySchema>>;

export function source(name: string): Source {
  return procedure(name, RequestSchema, ReplySchema);
}

const PARTS = 16;
const RECORDS_WORTH_SENDING = 48;
const MOST_RECORDS_SENT = 512;
/** An honest source reaches single records long before this. */
const MAX_DEPTH = 12;
/** Their records must fit in a stream's queue, even if all are of the largest size. */
const SPANS_AT_ONCE = 8;

export function serveSource(
  calls: Calls,
  source: Source,
  ledger: Ledger,
  maySpeakFor: (owner: PeerId, span: KeyRange) => boolean,
): void {
  calls.serve(source, ({ owner, span, hasNone }) => {
    if (!maySpeakFor(owner, span)) {
      throw unreachable("it no longer answers for those records");
    }
    const records = ledger.of(owner);
    if (records.count(span) <= (hasNone ? MOST_RECORDS_SENT : RECORDS_WORTH_SENDING)) {
      return { records: records.within(span) };
    }
    return { parts: records.split(span, PARTS).map((span) => ({ span, digest: records.digest([span]) })) };
  });
}

export interface Pull {
  readonly peer: PeerId;
  readonly source: Source;
  readonly owner: PeerId;
  readonly into: Ledger;
  /** Called as each difference arrives, before any later message from the peer. It may throw to give up. */
  readonly apply: (change: Change, span: KeyRange) => Promise<void> | void;
}

/** Makes one owner's records in a ledger those of another peer's, sending little more than what differs. */
export class Reconciler {
  constructor(
    private readonly context: PeerContext,
    private readonly calls: Calls,
    private readonly proofChecker: ProofChecker,
  ) {}

  async pull(pull: Pull, spans: readonly KeyRange[], depth = 0): Promise<void> {
    for (let at = 0; at < spans.length; at += SPANS_AT_ONCE) {
      if (depth > MAX_DEPTH) {
        throw unreachable(`peer ${pull.peer} splits its ranges without end`);
      }
      if (depth > 0 && pull.peer === this.context.id) await this.context.clock.nextTurn();
      const pulls = spans.slice(at, at + SPANS_AT_ONCE).map((span) => this.#pullSpan(pull, span));
      // Nothing may be applied after this has failed.
      await Promise.allSettled(pulls);
      await this.pull(pull, (await Promise.all(pulls)).flat(), depth + 1);
    }
  }

  /** Returns the parts of the span that differ, if it was too large to be sent. */
  async #pullSpan(pull: Pull, span: KeyRange): Promise<KeyRange[]> {
    const { context, calls, proofChecker } = this;
    const { peer, source, owner, into } = pull;
    const request = { owner, span, hasNone: into.of(owner).first(span) === undefined };
    const applyDifference = async (genuine: readonly HeldRecord[]): Promise<KeyRange[]> => {
      const mine = into.of(owner);
      const theirs = genuine.filter((record) => record.owner === owner);
      const positions = new Set(theirs.map((record) => mine.positionOf(record)));
      const puts = theirs.filter((record) => !sameRecord(mine.get(record), record));
      const drops = mine.within(span).filter((record) => !positions.has(mine.positionOf(record)));
      context.counters.add("records_reconciled", source.name, puts.length + drops.length);
      await pull.apply({ puts, drops }, span);
      return [];
    };
    return await calls.callAndUse(peer, source, request, patienceMs(context), (reply) => {
      if ("records" in reply) return proofChecker.withGenuine(peer, reply.records, applyDifference);
      const mine = into.of(owner);
      return reply.parts.filter(({ span, digest }) => mine.digest([span]) !== digest).map(({ span }) => span);
    });
  }
}
