/** `coppice`, in a Cloudflare Worker or workerd. */
export * from "./common.ts";
export * from "./keys.ts";
export { join, type JoinOptions } from "../edge/join.ts";
export { default as peerWorker, EdgePeer, type PeerEnv } from "../edge/peer-worker.ts";
