import type { PeerContext } from "../base/context.ts";
import { limitExceeded } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import type { WaitOptions } from "../base/retry.ts";
import type { Overlay } from "../overlay/overlay.ts";
import { Forgetting } from "../registry/home/forgetting.ts";
import type { Answer, CheckedQuery } from "../registry/model/query.ts";
import type { Registry } from "../registry/registry.ts";
import { summarize } from "../registry/summary/home.ts";
import { SUMMARIZE } from "../registry/summary/protocol.ts";
import { Summaries } from "../registry/summary/summaries.ts";
import type { Transport } from "../transport/transport.ts";
import { READING, readingOf } from "./chaos/reading.ts";
import { MemberLocator } from "./distance/member-locator.ts";
import type { Gateway } from "./guests/gateway.ts";
import { serveNodes } from "./inspect/all-nodes.ts";
import type { Inspector } from "./inspect/inspector.ts";
import { serveMemberAccess } from "./inspect/member-access.ts";
import { NodeFeed } from "./inspect/node-feed.ts";
import { TOKENS_IN_USE, tokensInUse } from "./inspect/tokens-in-use.ts";
import { obeyOrders } from "./orders/obey.ts";

interface Layers {
  readonly context: PeerContext;
  readonly transport: Transport;
  readonly overlay: Overlay;
  readonly registry: Registry;
  readonly gateway: Gateway;
  readonly inspector: Inspector;
}

/** The parts of a member that a tab does without until someone asks: summaries, distances, and what operators ask for. */
export class Extras {
  readonly summaries: Summaries;
  readonly locator: MemberLocator;
  readonly nodeFeed: NodeFeed;
  readonly forgetting: Forgetting;

  constructor(private readonly layers: Layers) {
    const { context, transport: { calls }, overlay, overlay: { members }, registry, gateway } = layers;
    this.summaries = new Summaries(context, calls, members, registry.proofChecker, () => registry.views);
    this.locator = new MemberLocator(context, calls, overlay);
    this.nodeFeed = new NodeFeed(context, calls, registry.runtime);
    this.forgetting = new Forgetting(context, calls, members, registry);
    calls.serve(SUMMARIZE, (question) => summarize(question, registry.scanner, members, context.clock));
    calls.serve(TOKENS_IN_USE, () => tokensInUse(layers.transport, registry.owner.guests));
    calls.serve(READING, () => readingOf(layers, registry.owner.table));
    obeyOrders(context, layers.transport, registry.owner, (peer) => gateway.has(peer));
    serveNodes(calls, layers.inspector);
    serveMemberAccess(
      calls,
      members,
      (guest, ask) => gateway.guestLinks.readsOf(guest).run(LIMITS.largestPage / 4, ask),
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
