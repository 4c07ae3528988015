import type { LastingFaultName } from "./lasting-faults.ts";
import type { MemoryFaultName } from "./memory-faults.ts";

export type FaultName = MemoryFaultName | LastingFaultName;

export interface FaultInfo {
  readonly group: "node" | "data" | "network" | "peer";
  /** What `share` is a share of. */
  readonly unit: "node" | "record" | "copy" | "entry" | "process" | "packet" | "peer";
}

const NODE: FaultInfo = { group: "node", unit: "node" };
const PEER: FaultInfo = { group: "peer", unit: "peer" };
const data = (unit: FaultInfo["unit"]): FaultInfo => ({ group: "data", unit });
const network = (unit: FaultInfo["unit"]): FaultInfo => ({ group: "network", unit });

export const FAULTS: Readonly<Record<FaultName, FaultInfo>> = {
  "wrong-parent": NODE,
  "wrong-children": NODE,
  "wrong-label": NODE,
  cycle: NODE,
  twin: NODE,
  "false-root": NODE,
  "killed-node": NODE,
  "wrong-state": NODE,
  "scramble-links": NODE,
  scramble: NODE,
  "lost-records": data("record"),
  "altered-records": data("record"),
  "misfiled-records": data("record"),
  "invented-records": data("record"),
  "lost-copies": data("copy"),
  "altered-copies": data("copy"),
  "misfiled-copies": data("copy"),
  "invented-copies": data("copy"),
  digests: data("entry"),
  streams: data("entry"),
  "member-table": data("entry"),
  "ring-positions": data("entry"),
  views: data("entry"),
  "read-leases": data("entry"),
  listings: data("entry"),
  zones: data("entry"),
  pools: data("entry"),
  "wave-state": data("node"),
  protocol: data("process"),
  "stray-messages": network("node"),
  loss: network("packet"),
  delay: network("packet"),
  duplication: network("packet"),
  partition: network("peer"),
  "one-way": network("peer"),
  pause: PEER,
  crash: PEER,
};

export const FAULT_NAMES = Object.keys(FAULTS) as FaultName[];

/** Whether it takes a duration. */
export function lasts(fault: FaultName): boolean {
  return FAULTS[fault].unit === "packet" || FAULTS[fault].unit === "peer";
}

/** What its `share` is a share of, in the plural. */
export function unitsOf(fault: FaultName): string {
  return `${FAULTS[fault].unit.replace(/y$/, "ie").replace(/s$/, "se")}s`;
}
