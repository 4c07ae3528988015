import { below } from "../../src/base/random.ts";
import { offerProtocol } from "../../src/kit/live/host.ts";
import { LiveRun } from "../../src/kit/live/live-run.ts";
import { askForPicture, type Picture } from "../../src/kit/live/picture.ts";
import { corruptRun } from "../../src/kit/live/plan.ts";
import { type MemberOffers, type Stage, stageOf } from "../../src/kit/live/stage.ts";
import type { Plan } from "../../src/kit/live/wire.ts";
import type { Protocol } from "../../src/kit/model/define.ts";
import type { Sizing } from "../../src/kit/model/parameters.ts";
import { BUILT_IN } from "../../src/kit/protocols/list.ts";
import type { Peer } from "../../src/platform/entries/browser.ts";
import { explain } from "../format.ts";
import { Cell } from "./cell.ts";
import { Poll } from "./poll.ts";

const SURVEY_EVERY_MS = 2_000;
const LEAST_REST_MS = 200;

export interface ShownRun {
  readonly plan: Plan;
  /** The last that came. */
  readonly picture: Picture | null;
  readonly problem: string | null;
}

/** Offers the built-in protocols on this tab, and follows one of the overlay's runs. */
export class Protocols {
  readonly members = new Cell<readonly MemberOffers[]>([]);
  readonly shown = new Cell<ShownRun | null>(null);
  readonly poll = new Poll(() => this.#look());

  readonly #stage: Stage;
  #surveyedAt = -Infinity;

  constructor(private readonly peer: Peer) {
    for (const protocol of BUILT_IN) offerProtocol(peer, protocol);
    this.#stage = stageOf(peer.core);
  }

  get runs(): Plan[] {
    const plans = this.members.get().flatMap(({ protocols }) =>
      protocols.flatMap(({ running }) => running ?? [])
    );
    return [...new Map(plans.map((plan) => [plan.run, plan])).values()];
  }

  show(plan: Plan): void {
    this.shown.set({ plan, picture: null, problem: null });
    this.poll.hurry();
  }

  /** In place of the run that is shown. */
  async start(protocol: Protocol, options: Sizing & { pace: string }): Promise<void> {
    const earlier = this.shown.get()?.plan;
    const { plan } = await LiveRun.start(this.#stage, protocol, { ...options, seed: someSeed() });
    this.#surveyedAt = -Infinity;
    this.show(plan);
    // Not awaited: one of its tabs may have closed, and the button would ignore clicks until that call timed out.
    if (earlier) void this.stop(earlier);
  }

  async stop(plan: Plan): Promise<void> {
    await this.#stage.stop(plan, plan.hosts);
    this.poll.hurry();
  }

  /** One process, or all that allow it. */
  async corrupt(plan: Plan, id?: number): Promise<void> {
    await corruptRun(this.#stage, plan, this.members.get(), someSeed(), id);
    this.poll.hurry();
  }

  async #look(): Promise<number> {
    if (performance.now() - this.#surveyedAt >= SURVEY_EVERY_MS) await this.#survey();
    const shown = this.shown.get();
    if (!shown || shown.picture?.hasEnded) return SURVEY_EVERY_MS;
    const update = await askForPicture(this.peer.core, shown.plan).then(
      (picture) => ({ picture, problem: null }),
      (error) => ({ problem: explain(error) }),
    );
    if (this.shown.get()?.plan === shown.plan) this.shown.set({ ...shown, ...update });
    return Math.min(SURVEY_EVERY_MS, Math.max(LEAST_REST_MS, shown.plan.paceMs / 2));
  }

  /** A run that has ended stays on show until there is another. */
  async #survey(): Promise<void> {
    const before = this.shown.get()?.plan;
    this.#surveyedAt = performance.now();
    this.members.set(await this.#stage.offers());
    const { runs } = this;
    const isGone = this.shown.get()?.plan === before && !runs.some(({ run }) => run === before?.run);
    if (isGone && runs.length > 0) this.show(runs[0]);
  }
}

function someSeed(): number {
  return below(Math.random, 2 ** 31);
}
