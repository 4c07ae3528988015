/** What a run saw, as it saw it. Times are in periods from the start. */
import type { Observation } from "../../peer/chaos/observe.ts";
import type { Scenario } from "./scenario.ts";
import type { Stage } from "./stage.ts";

/** How a lookup enters the tree: at the key's home, as usual, or at a random node. */
export const ENTRIES = ["home", "random"] as const;
export type Entry = typeof ENTRIES[number];

export interface LookupCounts {
  asked: number;
  satisfied: number;
  /** Complete, but wrong. */
  wrong: number;
}

export interface Sample {
  readonly at: number;
  /** Null until it has come in. */
  observation: Observation | null;
  /** Those that began between this sample and the next, and have ended. */
  readonly lookups: Readonly<Record<Entry, LookupCounts>>;
}

export interface Injection {
  readonly fault: string;
  readonly step: number;
  readonly seed: number;
  /** When the order was given, and when every peer had answered it. */
  readonly at: number;
  readonly answeredAt: number;
  readonly lasts: number;
  readonly targets: readonly string[];
  readonly struck: number;
  readonly error?: string;
}

export interface Journal {
  readonly scenario: Scenario;
  readonly where: Stage["where"];
  readonly repair: boolean;
  readonly length: number;
  /** The overlay before any fault. */
  readonly before: Observation;
  readonly willing: readonly string[];
  readonly samples: Sample[];
  readonly injections: Injection[];
  readonly writes: { asked: number; acknowledged: number };
  /** Known at the end. */
  lostRecords: number | null;
  interrupted: string | null;
  /** When that was. */
  interruptedAt?: number;
}
