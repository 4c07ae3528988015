/** How much a run does. */
export interface Effort {
  readonly rounds: number;
  /** How long a rate is measured in each round. */
  readonly rateMs: number;
  /** How many lookups are timed in each round. Slower work is done a tenth as often. */
  readonly lookups: number;
  readonly registrations: number;
  readonly wordCount: number;
  /** Each loads two new overlays. */
  readonly wordRounds: number;
  readonly idleMs: number;
  readonly keyedCount: number;
  readonly scanCount: number;
}

export const FULL: Effort = {
  rounds: 7,
  rateMs: 2_000,
  lookups: 2_000,
  registrations: 5_000,
  wordCount: 348_454,
  wordRounds: 3,
  idleMs: 40_000,
  keyedCount: 240_000,
  scanCount: 1_000_000,
};

export const QUICK: Effort = {
  rounds: 3,
  rateMs: 500,
  lookups: 400,
  registrations: 1_000,
  wordCount: 20_000,
  wordRounds: 1,
  idleMs: 3_000,
  keyedCount: 24_000,
  scanCount: 100_000,
};

export interface Settings extends Effort {
  /** Files of names. */
  readonly names?: string;
  readonly words?: string;
  /** Coppice's, if not its default. */
  readonly period?: string;
  readonly keyless?: boolean;
  /** Where CPU profiles go. */
  readonly profile?: string;
  /** For data folders and other scratch files. */
  readonly folder: string;
}
