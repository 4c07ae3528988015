/** All that a protocol's module needs. */
export { and, assertEvent, assign, createMachine, emit, enqueueActions, not, or, raise, setup } from "xstate";
export { defineProtocol, type Protocol, send } from "./model/define.ts";
export { type Domain, fields, listOf, mapOf, oneOf, range, setOf, type Values } from "./model/domains.ts";
export { isWeaklyConnected, type Links, searchMeasures, searchPath } from "./model/overlays.ts";
export { type Edge, TOPOLOGIES, type Topology, type Vertex } from "./model/topologies.ts";
export type {
  Definition,
  Envelope,
  Firing,
  Messaging,
  Process,
  Reading,
  Received,
  Step,
  System,
  Tick,
} from "./model/types.ts";
