/** The outcome of an action. It is `idle` while that is under way. */
export interface Notice {
  readonly tone: "good" | "bad" | "idle";
  readonly text: string;
  readonly notes?: readonly string[];
}
