import { type Definition, range, type Step } from "../../authoring.ts";

export interface Variables {
  /** The token's one variable: the neighbour that it was passed to. */
  readonly successor: number | "idle" | "done";
  /** The rest are the reset's. It passes through the first four in order, and the last two undo a false tree. */
  readonly phase: "clean" | "broadcast" | "feedback" | "preclean" | "errorBroadcast" | "errorFeedback";
  readonly parent: number | null;
  readonly level: number;
  /** Whether its tree has been found to hang from the root. */
  readonly question: "asked" | "required" | "waiting" | "answered";
}

export interface Parameters {
  /** False leaves the bare token. */
  readonly reset: boolean;
  /** How many processes start in an arbitrary state. The others start clean. */
  readonly faults: number;
}

export interface Turn {
  readonly context: Variables;
  readonly event: Step<Variables, Parameters>;
}

export const variables: Definition<Variables, Parameters>["variables"] = (
  { isRoot, neighbours },
  { size, reset },
) => {
  const successor = ["idle", "done", ...neighbours] as const;
  if (!reset) {
    return {
      successor,
      phase: ["clean"],
      parent: [isRoot ? null : neighbours[0]],
      level: [isRoot ? 0 : 1],
      question: ["answered"],
    };
  }
  const phase = ["clean", "broadcast", "feedback", "preclean"] as const;
  const question = ["asked", "required", "answered"] as const;
  return isRoot ? { successor, phase, parent: [null], level: [0], question } : {
    successor,
    phase: [...phase, "errorBroadcast", "errorFeedback"],
    parent: neighbours,
    level: range(1, size),
    question: [...question, "waiting"],
  };
};
