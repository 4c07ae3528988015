import type { PeerContext } from "./context.ts";
import { Topic } from "./topic.ts";

/** Shorter than it takes others to declare this peer dead, so a peer that may have been replaced always knows. */
const STALL_PERIODS = 2.5;
const LATE_PERIODS = 1.5;

/** Paces a peer. Timers drive it, and so does `poke`, since a hidden tab gets messages on time but not its timers. */
export class Heartbeat {
  /** Five times a period, or more. */
  readonly pulse = new Topic();
  readonly period = new Topic();
  readonly ranLate = new Topic();
  /** This peer did not run for so long that others may have given it up. */
  readonly stalled = new Topic();

  /** Time in which this peer was running. A silence is only held against others by this clock. */
  attentiveMs = 0;

  readonly #context: PeerContext;
  readonly #pulseMs: number;
  #pulsedAt: number;
  #pulsedAtWall: number;
  #nextPeriodAt: number;

  constructor(context: PeerContext) {
    const { clock, periodMs } = this.#context = context;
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
    const { clock, periodMs } = this.#context;
    const gapMs = this.#gapMs();
    // Even a peer whose timers are suspended must learn that it has stalled before it answers anyone.
    if (gapMs > (clock.isSuspended ? STALL_PERIODS * periodMs : 1.5 * this.#pulseMs)) this.#beat();
  }

  /** The monotonic clock stands still while a laptop sleeps. If the date was merely set, the cost is a needless check. */
  #gapMs(): number {
    const { clock } = this.#context;
    return Math.max(clock.now() - this.#pulsedAt, clock.wall() - this.#pulsedAtWall);
  }

  #beat(): void {
    const { clock, periodMs } = this.#context;
    const now = clock.now();
    const gapMs = this.#gapMs();
    this.attentiveMs += Math.min(Math.max(0, now - this.#pulsedAt), periodMs / 2);
    this.#pulsedAt = now;
    this.#pulsedAtWall = clock.wall();
    if (gapMs > STALL_PERIODS * periodMs) this.stalled.emit();
    if (gapMs > LATE_PERIODS * periodMs) this.ranLate.emit();
    if (clock.isSuspended) return;
    clock.run(() => this.pulse.emit());
    if (now + this.#pulseMs / 2 < this.#nextPeriodAt) return;
    this.#nextPeriodAt = Math.max(this.#nextPeriodAt + periodMs, now + periodMs / 2);
    clock.run(() => this.period.emit());
  }
}
