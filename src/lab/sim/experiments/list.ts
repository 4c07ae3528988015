import { balance } from "./balance.ts";
import { convergence } from "./convergence.ts";
import type { Experiment } from "./experiment.ts";
import { messages } from "./messages.ts";
import { readings } from "./readings.ts";
import { satisfaction } from "./satisfaction.ts";
import { scale } from "./scale.ts";

/** In the order that the help lists them. */
export const EXPERIMENTS: readonly Experiment[] = [
  convergence,
  messages,
  satisfaction,
  readings,
  balance,
  scale,
];
