import type { PeerContext } from "./context.ts";
import { PERIODS } from "./timings.ts";
import { Topic } from "./topic.ts";

/** What a peer does as time passes. */
export interface Routine {
  /** Five times a period, or more. */
  everyPulse(): void;
  everyPeriod(count: number): void;
  afterRunningLate?(): void;
  /** This peer did not run for so long that others may have given it up. */
  afterStall?(): void;
}

/** Paces a peer. Timers drive it, and so does `poke`, since a hidden tab gets messages on time but not its timers. */
export class Heartbeat {
  /** For what stands on a peer, such as its status and its HTTP API. */
  readonly pulsed = new Topic();
  periods = 0;
  /** Time in which this peer was running. A silence is only held against others by this clock. */
  attentiveMs = 0;

  readonly #pulseMs: number;
  #pulsedAt: number;
  #pulsedAtWall: number;
  #nextPeriodAt: number;

  constructor(private readonly context: PeerContext, private readonly routine: Routine) {
    const { clock, periodMs } = context;
    this.#pulseMs = Math.min(periodMs / 5, 200);
    this.#pulsedAt = clock.now();
    this.#pulsedAtWall = clock.wall();
    this.#nextPeriodAt = clock.now() + periodMs;
    const beat = (): void => {
      clock.after(this.#pulseMs, beat);
      this.#beat();
    };
    clock.after(this.#pulseMs, beat);
  }

  /** Call before acting on anything from outside. */
  poke(): void {
    const { clock, periodMs } = this.context;
    const gapMs = this.#gapMs();
    // Even a peer whose timers are suspended must learn that it has stalled before it answers anyone.
    if (gapMs > (clock.isSuspended ? PERIODS.stalledAfter * periodMs : 1.5 * this.#pulseMs)) this.#beat();
  }

  /** The monotonic clock stands still while a laptop sleeps. If the date was merely set, the cost is a needless check. */
  #gapMs(): number {
    const { clock } = this.context;
    return Math.max(clock.now() - this.#pulsedAt, clock.wall() - this.#pulsedAtWall);
  }

  #beat(): void {
    const { clock, periodMs } = this.context;
    const now = clock.now();
    const gapMs = this.#gapMs();
    this.attentiveMs += Math.min(Math.max(0, now - this.#pulsedAt), periodMs / 2);
    this.#pulsedAt = now;
    this.#pulsedAtWall = clock.wall();
    if (gapMs > PERIODS.stalledAfter * periodMs) this.routine.afterStall?.();
    if (gapMs > PERIODS.lateAfter * periodMs) this.routine.afterRunningLate?.();
    if (clock.isSuspended) return;
    clock.run(() => this.routine.everyPulse());
    clock.run(() => this.pulsed.emit());
    if (now + this.#pulseMs / 2 < this.#nextPeriodAt) return;
    this.#nextPeriodAt = Math.max(this.#nextPeriodAt + periodMs, now + periodMs / 2);
    clock.run(() => this.routine.everyPeriod(++this.periods));
  }
}
