/** `coppice`, on Deno and Node. */
export * from "./common.ts";
export * from "./keys.ts";
export { join, type JoinOptions } from "../server/join.ts";
export {
  type SignalingServer,
  type SignalingServerOptions,
  startSignaling,
} from "../server/signaling-server.ts";
