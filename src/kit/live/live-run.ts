import type { PeerId } from "../../../actors/address.ts";
import { type Duration, formatDuration, parseDuration } from "../../base/duration.ts";
import { badInput, limitExceeded, notFound } from "../../base/errors.ts";
import type { Watchdog } from "../../base/ports.ts";
import { randomWord, seededRandom } from "../../base/random.ts";
import type { Protocol } from "../model/define.ts";
import { UNWATCHED } from "../model/mistakes.ts";
import type { Model } from "../model/model.ts";
import { parametersOf, type Sizing } from "../model/parameters.ts";
import { drawModel, drawStart } from "../model/starts.ts";
import { Observer } from "./observer.ts";
import { corruptibleIn, corruptRun, modelOf, placeOn } from "./plan.ts";
import type { MemberOffers, Stage } from "./stage.ts";
import { MOST_LIVE_PROCESSES, PACE_MS, type Plan } from "./wire.ts";

export interface StartOptions extends Sizing {
  /** Decides the graph and the first state. The schedule is the network's. */
  readonly seed: number;
  readonly pace?: Duration;
  /** As given to `offerProtocol`. */
  readonly digest?: string;
  readonly watch?: Watchdog;
}

/** A run on live peers, as one who watches it sees it. */
export class LiveRun {
  readonly model: Model;
  readonly peers: readonly PeerId[];
  observer: Observer;
  /** Why each peer that did not answer last time did not. The verdict stands still meanwhile. */
  silent = new Map<PeerId, string>();
  hasEnded = false;
  /** False once it has had to skip a part of the run. */
  sawStart = true;

  #cursors: (number | null)[];

  /** For a run that is under way. `members` gives the peers' names, and says which allow chaos. */
  constructor(
    private readonly stage: Stage,
    protocol: Protocol,
    readonly plan: Plan,
    readonly members: readonly MemberOffers[],
    private readonly watch: Watchdog = UNWATCHED,
  ) {
    this.model = watch(() => modelOf(protocol, plan));
    this.peers = [...new Set(plan.hosts)];
    this.observer = new Observer(this.model, this.peers);
    this.#cursors = this.peers.map(() => 0);
  }

  /** From a random state, on the peers that offer the protocol: by default one process on each. */
  static async start(stage: Stage, protocol: Protocol, options: StartOptions): Promise<LiveRun> {
    const { seed, watch = UNWATCHED } = options;
    const paceMs = paceOf(options.pace ?? PACE_MS.usual);
    const members = willing(await stage.offers(), protocol, options.digest);
    const { size, ...settings } = watch(() =>
      parametersOf(protocol, options, Math.min(members.length, MOST_LIVE_PROCESSES))
    );
    if (size > MOST_LIVE_PROCESSES) {
      throw limitExceeded(`a live run has at most ${MOST_LIVE_PROCESSES} processes`);
    }
    const random = seededRandom(seed);
    const model = watch(() => drawModel(protocol, { size, ...settings }, random));
    const start = watch(() => drawStart(model, random));
    const plan = {
      name: protocol.name,
      run: `${randomWord(random, 8)}-${stage.now()}`,
      settings,
      edges: [...model.edges],
      hosts: placeOn(members.map(({ id }) => id), size),
      paceMs,
    };
    await stage.start({ plan, start: { processes: [...start.processes], inFlight: [...start.inFlight] } });
    return new LiveRun(stage, protocol, plan, members, watch);
  }

  nameOf(peer: PeerId): string {
    return this.members.find(({ id }) => id === peer)?.name ?? peer;
  }

  get corruptible(): number[] {
    return corruptibleIn(this.plan, this.members);
  }

  /** Brings the observer up to date. Throws if the protocol's code has failed on some peer. */
  async refresh(): Promise<void> {
    const { peers } = this;
    const answers = await this.stage.watch(this.plan, peers.map((peer, i) => [peer, this.#cursors[i]]));
    this.silent = new Map(
      answers.flatMap((answer, i) => "error" in answer ? [[peers[i], answer.error]] : []),
    );
    const news = answers.flatMap((answer, i) => "error" in answer ? [] : [{ ...answer, i }]);
    const failed = news.find(({ failure }) => failure);
    if (failed) throw badInput(`the run stopped on ${this.nameOf(peers[failed.i])}: ${failed.failure}`);
    this.hasEnded = news.some(({ isRunning }) => !isRunning);
    if (this.silent.size > 0) return;
    // After a gap there is no telling what happened, so it starts again from the present.
    if (news.some(({ isWhole, i }) => !isWhole && this.#cursors[i] !== null)) return this.#forget();
    for (const { entries, next, i } of news) {
      this.observer.hear(peers[i], entries);
      this.#cursors[i] = next;
    }
    this.watch(() => this.observer.advance());
  }

  corrupt(seed: number, id?: number): Promise<number> {
    return corruptRun(this.stage, this.plan, this.members, seed, id);
  }

  stop(): Promise<void> {
    return this.stage.stop(this.plan, this.peers);
  }

  #forget(): void {
    this.observer = new Observer(this.model, this.peers);
    this.#cursors.fill(null);
    this.sawStart = false;
  }
}

function paceOf(pace: Duration): number {
  const ms = parseDuration(pace, "the pace");
  if (ms >= PACE_MS.least && ms <= PACE_MS.most) return ms;
  throw badInput(`the pace must be from ${formatDuration(PACE_MS.least)} to ${formatDuration(PACE_MS.most)}`);
}

function willing(members: readonly MemberOffers[], { name }: Protocol, digest?: string): MemberOffers[] {
  const offerOf = (member: MemberOffers) => member.protocols.find((offer) => offer.name === name);
  const offering = members.filter(offerOf);
  if (offering.length === 0) {
    throw notFound(`no live peer offers ${name}; start some with "coppice peer --protocol"`);
  }
  const other = offering.find((member) => digest && (offerOf(member)!.digest ?? digest) !== digest);
  if (other) {
    throw badInput(`the peer ${other.name} loaded another text of ${name}; restart it with this one`);
  }
  return offering;
}
