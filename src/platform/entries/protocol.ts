/** `coppice/protocol`, on every platform. */
export * from "../../kit/authoring.ts";
export { checkProtocol } from "../../kit/check/check.ts";
export { simulateProtocol } from "../../kit/sim/simulate.ts";
