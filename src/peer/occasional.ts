/** What many hosting tabs never use, and so load only when they first do. Any other member has it from the start. */
export { Verification } from "../registry/verify/verification.ts";
export { Extras } from "./extras.ts";
export { Gateway } from "./guests/gateway.ts";
export { HealthMonitor } from "./health/monitor.ts";
