import type { Protocol } from "../model/define.ts";
import corona from "./corona.ts";
import dijkstraRing from "./dijkstra-ring.ts";
import kClustering from "./k-clustering.ts";
import leaderRecovery from "./leader-recovery/protocol.ts";
import messageWave from "./message-wave.ts";
import snapToken from "./snap-token/protocol.ts";
import synchronizer from "./synchronizer.ts";
import tiara from "./tiara.ts";
import weakLeader from "./weak-leader.ts";

export const BUILT_IN: readonly Protocol[] = [
  dijkstraRing,
  kClustering,
  corona,
  tiara,
  weakLeader,
  leaderRecovery,
  synchronizer,
  messageWave,
  snapToken,
];
