import type { PeerContext } from "../base/context.ts";
import { limitExceeded } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import type { WaitOptions } from "../base/retry.ts";
import type { Overlay } from "../overlay/overlay.ts";
import type { Answer, CheckedQuery } from "../registry/model/query.ts";
import type { Registry } from "../registry/registry.ts";
import { summarize } from "../registry/summary/home.ts";
import { QuestionSchema, type SentSummary } from "../registry/summary/protocol.ts";
import { Summaries } from "../registry/summary/summaries.ts";
import type { Transport } from "../transport/transport.ts";
import { MemberLocator } from "./distance/member-locator.ts";

interface Layers {
  readonly context: PeerContext;
  readonly transport: Transport;
  readonly overlay: Overlay;
  readonly registry: Registry;
}

/** A member's queries that give more than a page in key order: counts, rankings, and the nearest first. */
export class Queries {
  readonly summaries: Summaries;
  readonly locator: MemberLocator;

  constructor(private readonly layers: Layers) {
    const { context, transport: { calls }, overlay, registry } = layers;
    this.summaries = new Summaries(
      context,
      calls,
      overlay.members,
      registry.proofChecker,
      () => registry.views,
    );
    this.locator = new MemberLocator(context, calls, overlay);
  }

  /** As a home. */
  summarize(question: unknown): Promise<SentSummary | null> {
    const { context, transport: { messenger }, overlay, registry } = this.layers;
    return summarize(
      messenger.check(QuestionSchema, question),
      registry.scanner,
      overlay.members,
      context.clock,
    );
  }

  async nearest(query: CheckedQuery, options?: WaitOptions): Promise<Answer> {
    const answer = await this.layers.registry.answer({ ...query, limit: LIMITS.largestPage }, options);
    if (answer.next) {
      throw limitExceeded(`"near" sorts at most ${LIMITS.largestPage} records; narrow the query`);
    }
    return { ...answer, records: (await this.locator.byDistance(answer.records)).slice(0, query.limit) };
  }
}
