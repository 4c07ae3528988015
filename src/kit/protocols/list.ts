import type { Protocol } from "../model/define.ts";
import dijkstraRing from "./dijkstra-ring.ts";

export const BUILT_IN: readonly Protocol[] = [
  dijkstraRing,
];
