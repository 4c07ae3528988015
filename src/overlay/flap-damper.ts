import type { PeerContext } from "../base/context.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import type { MemberTable } from "./member-table.ts";

// In periods.
const FLAPS_COUNT_FOR = 300;
const FIRST_REST = 15;
/** Members that are lost within this of each other were lost to one outage. */
const ONE_OUTAGE = 5;

const FLAPS_EXCUSED = 2;

/**
 * Each time that a member is given up and comes back, its nodes move twice. So one to which that keeps happening takes
 * itself off the ring for a while, and twice as long each further time. It stays a member, and keeps its records.
 */
export class FlapDamper {
  /** In attentive time. Open to the chaos actor. */
  readonly memory = { flaps: [] as number[], restsUntil: 0 };

  readonly #context: PeerContext;
  readonly #members: MemberTable;
  readonly #heartbeat: Heartbeat;
  readonly #takeSeat: () => void;
  /** Its own evidence that the outage was here. A verdict alone is none, or one bad peer could unseat the rest. */
  #wasOut = false;
  #isResting = false;
  #isStopped = false;

  constructor(context: PeerContext, members: MemberTable, heartbeat: Heartbeat, takeSeat: () => void) {
    this.#context = context;
    this.#members = members;
    this.#heartbeat = heartbeat;
    this.#takeSeat = takeSeat;
    heartbeat.stalled.on(() => this.#wasOut = true);
    members.changed.on(({ state }) => this.#wasOut ||= state === "dead" && this.#hasLostMost());
    members.givenUp.on(() => this.#wasOut && !this.#isStopped && this.#noteFlap());
    heartbeat.period.on(() => this.#returnWhenDue());
  }

  /** From now on it leaves the peer's seat alone. */
  stop(): void {
    this.#isStopped = true;
  }

  #hasLostMost(): boolean {
    const { clock, periodMs } = this.#context;
    const members = this.#members;
    const since = clock.now() - ONE_OUTAGE * periodMs;
    return members.latelyLost().filter(({ id }) => members.departedAt(id)! > since).length >
      members.liveCount;
  }

  #noteFlap(): void {
    const { periodMs, log, counters } = this.#context;
    const { memory } = this;
    const now = this.#heartbeat.attentiveMs;
    this.#wasOut = false;
    memory.flaps = [...memory.flaps.filter((at) => at <= now && at > now - FLAPS_COUNT_FOR * periodMs), now];
    if (memory.flaps.length <= FLAPS_EXCUSED) return;
    const periods = Math.min(FIRST_REST * 2 ** (memory.flaps.length - FLAPS_EXCUSED - 1), FLAPS_COUNT_FOR);
    memory.restsUntil = now + periods * periodMs;
    if (this.#members.self.position === null || !this.#canBeSpared()) return;
    this.#isResting = true;
    counters.add("rests_from_hosting");
    log("warn", "hosting nothing for a while, since the others keep losing this peer", { periods });
    this.#members.updateSelf({ position: null });
  }

  /** Where many flap the cause is load, which fewer hosts would only make worse. */
  #canBeSpared(): boolean {
    const { ring, self, liveCount } = this.#members;
    const others = ring.seats.filter(({ id }) => id !== self.id).length;
    return 2 * others >= liveCount;
  }

  #returnWhenDue(): void {
    if (!this.#isResting || this.#isStopped) return;
    const leftMs = this.memory.restsUntil - this.#heartbeat.attentiveMs;
    if (leftMs > 0 && leftMs <= FLAPS_COUNT_FOR * this.#context.periodMs && this.#canBeSpared()) return;
    this.#isResting = false;
    this.#context.log("info", "hosting again");
    this.#takeSeat();
  }
}
