import type { PeerContext } from "../base/context.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import { PERIODS } from "../base/timings.ts";
import type { MemberTable } from "./member-table.ts";

const FLAPS_EXCUSED = 2;
/** A record is to have three holders. */
const FEWEST_HOSTS = 3;

/**
 * Each time that a member is given up and comes back, its nodes move twice. So one to which that keeps happening takes
 * itself off the ring for a while, and twice as long each further time. It stays a member, and keeps its records.
 */
export class FlapDamper {
  /** When it came back from being given up, in attentive time. Open to the chaos actor. */
  flaps: number[] = [];

  /** Its own evidence that the outage was here. A verdict alone is none, or one bad peer could drive the rest off the ring. */
  #wasOut = false;
  #isResting = false;
  #isStopped = false;

  constructor(
    private readonly context: PeerContext,
    private readonly members: MemberTable,
    private readonly heartbeat: Heartbeat,
    private readonly takePosition: () => void,
  ) {
    members.changed.on(({ state }) => this.#wasOut ||= state === "dead" && this.#hasLostMost());
    members.givenUp.on(() => (this.#wasOut || this.#isResting) && this.#noteFlap());
    const reviewSoon = context.clock.coalesce(() => this.review());
    members.ringChanged.on((isNear) => isNear && reviewSoon());
  }

  noteStall(): void {
    this.#wasOut = true;
  }

  /** From now on it leaves the peer's position alone. */
  stop(): void {
    this.#isStopped = true;
  }

  #hasLostMost(): boolean {
    const { clock, periodMs } = this.context;
    const members = this.members;
    if (members.entries.size <= 2 * members.liveCount) return false;
    const since = clock.now() - PERIODS.oneOutage * periodMs;
    return members.latelyLost().filter(({ id }) => members.departedAt(id)! > since).length >
      members.liveCount;
  }

  #noteFlap(): void {
    this.#wasOut = false;
    const now = this.heartbeat.attentiveMs;
    // Each of the others says so.
    if (this.#isResting && now - this.flaps.at(-1)! < PERIODS.oneOutage * this.context.periodMs) return;
    this.flaps.push(now);
    // At once, so that the others learn that it is back and that it is off the ring together.
    this.review();
  }

  review(): void {
    const { log, counters } = this.context;
    const periods = this.#periodsToRest();
    const shouldRest = periods > 0 && this.#canBeSpared();
    if (this.#isStopped || shouldRest === this.#isResting) return;
    if (shouldRest && this.members.self.position === null) return;
    this.#isResting = shouldRest;
    if (!shouldRest) {
      log("info", "hosting again");
      return this.takePosition();
    }
    counters.add("rests_from_hosting");
    log("warn", "hosting nothing for a while, since the others keep losing this peer", { periods });
    this.members.updateSelf({ position: null });
  }

  #periodsToRest(): number {
    const { periodMs } = this.context;
    const agoOf = (at: number): number => (this.heartbeat.attentiveMs - at) / periodMs;
    this.flaps = [...new Set(this.flaps)].filter((at) =>
      at > 0 && agoOf(at) >= 0 && agoOf(at) < PERIODS.flapCountsFor
    );
    if (this.flaps.length <= FLAPS_EXCUSED) return 0;
    return Math.ceil(
      PERIODS.firstRest * 2 ** (this.flaps.length - FLAPS_EXCUSED - 1) - agoOf(this.flaps.at(-1)!),
    );
  }

  /** Where many flap the cause is load, which fewer hosts would only make worse. */
  #canBeSpared(): boolean {
    const { ring, self, liveCount } = this.members;
    const others = ring.entries.length - Number(self.position !== null);
    return others >= FEWEST_HOSTS && 2 * others >= liveCount;
  }
}
