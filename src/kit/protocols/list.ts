import type { Protocol } from "../model/define.ts";
import dijkstraRing from "./dijkstra-ring.ts";
import kClustering from "./k-clustering.ts";
import messageWave from "./message-wave.ts";
import synchronizer from "./synchronizer.ts";
import weakLeader from "./weak-leader.ts";

export const BUILT_IN: readonly Protocol[] = [
  dijkstraRing,
  kClustering,
  weakLeader,
  synchronizer,
  messageWave,
];
