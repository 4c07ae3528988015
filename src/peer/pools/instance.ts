import type { HeldRecord } from "../../../actors/record.ts";
import type { Clock } from "../../base/ports.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import { weightOf } from "../../registry/model/weights.ts";
import { type Location, NOWHERE } from "../distance/locator.ts";
import { baseUrlOf } from "./over-http.ts";

const EJECTION = { firstMs: 1_000, longestMs: 30_000 };
/** A call is overdue after this many times the usual latency, but no sooner than `leastMs`. */
const OVERDUE = { times: 5, leastMs: 1_000 };
/** A latency counts half as much after this, so that an instance which was slow gets another chance. */
const HALF_LIFE_MS = 10_000;
const LONGEST_LATENCY_MS = 600_000;
/** Latencies below this are as good as equal. */
const FLOOR_MS = 5;
const SERVER_ERRORS_BORNE = 2;

/** One call to an instance, until its response begins. */
export interface Flight {
  readonly startedAt: number;
}

/** `dropped` says nothing about the instance: the caller gave up, or another was quicker. */
export type Outcome = "answered" | "server-error" | "failed" | "dropped";

/** One record of a pool, and how calls to it have gone. Its numbers are open to the chaos actor. */
export class Instance {
  location: Location = NOWHERE;
  latencyMs = 0;
  answeredAt = -Infinity;
  /** Both count in a row. */
  ejections = 0;
  serverErrors = 0;
  ejectedAt = -Infinity;

  /** The oldest first. */
  readonly #flights = new Set<Flight>();
  #calledAt = -Infinity;

  constructor(private readonly clock: Clock, public held: HeldRecord, public record: ServiceRecord) {}

  get weight(): number {
    return weightOf(this.record);
  }

  /** Null unless it is an HTTP endpoint. */
  get url(): URL | null {
    return baseUrlOf(this.record.endpoint, this.location.host);
  }

  get patienceMs(): number {
    return Math.max(OVERDUE.leastMs, OVERDUE.times * this.latencyMs);
  }

  /** After an ejection, one call at a time finds out whether it is back. A silent one is tried ever more seldom. */
  isHealthy(now: number): boolean {
    if (this.ejections === 0) {
      // It may only be busy with a long call.
      const silentMs = this.#silentMs(now);
      return silentMs <= this.patienceMs || now - this.#calledAt >= Math.max(this.patienceMs, silentMs / 2);
    }
    const forMs = Math.min(EJECTION.firstMs * 2 ** (this.ejections - 1), EJECTION.longestMs);
    return now - this.ejectedAt >= forMs && this.#flights.size === 0;
  }

  /** How long a further call may be expected to take. */
  cost(now: number): number {
    const latencyMs = this.latencyMs / 2 ** ((now - this.answeredAt) / HALF_LIFE_MS);
    return Math.max(latencyMs, this.#silentMs(now), FLOOR_MS) * (1 + this.#flights.size / this.weight);
  }

  takeOff(): Flight {
    const flight = { startedAt: this.#calledAt = this.clock.now() };
    this.#flights.add(flight);
    return flight;
  }

  /** Only the first outcome of a flight counts. */
  land(flight: Flight, outcome: Outcome): void {
    if (!this.#flights.delete(flight) || outcome === "dropped") return;
    const now = this.clock.now();
    if (outcome === "answered") {
      const ms = now - flight.startedAt;
      this.latencyMs = this.answeredAt === -Infinity ? ms : this.latencyMs + (ms - this.latencyMs) / 4;
      this.answeredAt = now;
      this.ejections = this.serverErrors = 0;
    } else if (outcome === "failed" || ++this.serverErrors > SERVER_ERRORS_BORNE) {
      // Calls that fail together show one failure.
      if (this.ejections === 0 || flight.startedAt > this.ejectedAt) this.ejections++;
      this.ejectedAt = now;
    }
  }

  /** Forgets what makes no sense. */
  audit(): void {
    const now = this.clock.now();
    const isSound = this.latencyMs >= 0 && this.latencyMs <= LONGEST_LATENCY_MS && this.answeredAt <= now &&
      this.ejectedAt <= now && this.ejections >= 0 && this.serverErrors >= 0;
    if (isSound) return;
    this.latencyMs = this.ejections = this.serverErrors = 0;
    this.answeredAt = this.ejectedAt = -Infinity;
  }

  /** For how long it has had calls waiting, and answered none. */
  #silentMs(now: number): number {
    const [oldest] = this.#flights;
    return oldest ? now - Math.max(oldest.startedAt, this.answeredAt) : 0;
  }
}
