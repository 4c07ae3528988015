/** The faults that take more than a peer can do to itself, so that only the simulator has them. */
import { problem } from "../../formats/problems.ts";
import type { AimedFault } from "../../peer/chaos/fault.ts";

/** What each takes, besides its times and its seed. */
const SETTINGS = {
  churn: ["rate", "joins", "leaves", "graceful"],
  "signaling-outage": [],
  suspend: ["share", "peers", "kinds", "zones"],
} satisfies Record<string, string[]>;
const OF_EVERY_FAULT = ["fault", "at", "every", "times", "for", "seed", "line"];

export type SimulatedFaultName = keyof typeof SETTINGS;
export const SIMULATED_FAULT_NAMES = Object.keys(SETTINGS) as SimulatedFaultName[];

interface Churn {
  /** These three are in peers a period. The first is the default of the other two. */
  readonly rate?: number;
  readonly joins?: number;
  readonly leaves?: number;
  /** The share of those that leave which says goodbye. */
  readonly graceful?: number;
}

export interface SimulatedFault extends Churn, Pick<AimedFault, "share" | "peers" | "kinds" | "zones"> {
  readonly fault: SimulatedFaultName;
  /** In ms. */
  readonly for: number;
  readonly seed: number;
}

export function isSimulated(fault: string): fault is SimulatedFaultName {
  return Object.hasOwn(SETTINGS, fault);
}

export function churnOf({ rate = 0.5, joins = rate, leaves = rate, graceful = 0.5 }: Churn) {
  return { joins, leaves, graceful };
}

/** Refuses a setting that the fault would ignore. `checkFault` does so for the settings that live peers know. */
export function checkSettings(step: { readonly fault: string }): void {
  const { fault } = step;
  const takes = (setting: string): boolean =>
    isSimulated(fault)
      ? [...OF_EVERY_FAULT, ...SETTINGS[fault]].includes(setting)
      : !SETTINGS.churn.includes(setting);
  const stray = Object.keys(step).find((setting) => !takes(setting));
  if (stray) throw problem(`the fault ${fault} takes no "${stray}"`);
}
