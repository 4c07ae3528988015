/** The vocabulary of verification waves. */
import type { Address, PeerId } from "./address.ts";

export interface Wave {
  /** Random, so that no leftover of another wave passes for this one. */
  readonly id: string;
  /** The peer that waits for the verdict. */
  readonly origin: PeerId;
  /** The first pass only decides which of the concurrent waves goes on. The second checks. */
  readonly pass: "elect" | "check";
  /** With a scope, it only descends, and only toward these keys. */
  readonly scope: { readonly from: string; readonly to: string | null } | null;
  /** How long a node waits for its echoes. */
  readonly forMs: number;
}

export type WaveName = Pick<Wave, "id" | "origin">;

export interface Fault {
  /** Null for a fault that is no one node's. */
  readonly node: string | null;
  readonly label: string;
  readonly peer: PeerId;
  /** One of those in docs/verification.md. */
  readonly kind: string;
  readonly problem: string;
}

/** What a wave has found in the part of the tree behind one edge. */
export interface Findings {
  readonly reached: number;
  /** The first of them. */
  readonly faults: readonly Fault[];
  readonly faultCount: number;
  /** The wave that this one has to give way to. */
  readonly rival: WaveName | null;
}

export type WaveMessage =
  | { readonly type: "WAVE"; readonly wave: Wave }
  | { readonly type: "ECHO"; readonly wave: WaveName; readonly tally: Findings };

/** A wave's stay at one node, until every neighbour that it was passed to has echoed. */
export interface PendingWave {
  readonly wave: Wave;
  readonly from: Address;
  readonly until: number;
  readonly awaited: Set<string>;
  tally: Findings;
}

export const LONGEST_WAVE_MS = 600_000;
export const MOST_FAULTS_LISTED = 100;
export const NO_FINDINGS: Findings = { reached: 0, faults: [], faultCount: 0, rival: null };

export function findingsOf(faults: readonly Fault[], reached = 0): Findings {
  return { reached, faults: faults.slice(0, MOST_FAULTS_LISTED), faultCount: faults.length, rival: null };
}

export function addFindings(a: Findings, b: Findings): Findings {
  return {
    reached: a.reached + b.reached,
    faults: b.faults.length === 0 ? a.faults : [...a.faults, ...b.faults].slice(0, MOST_FAULTS_LISTED),
    faultCount: a.faultCount + b.faultCount,
    rival: a.rival ?? b.rival,
  };
}
