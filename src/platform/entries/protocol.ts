/** `coppice/protocol`, on every platform. */
export * from "../../kit/authoring.ts";
export { checkProtocol } from "../../kit/check/check.ts";
export { simulateProtocol } from "../../kit/sim/simulate.ts";
export { offerProtocol } from "../../kit/live/host.ts";
export type { Recovery } from "../../kit/live/recovery.ts";
export { runProtocol } from "../../kit/live/run.ts";
