/** `coppice`, in a browser. */
export * from "./common.ts";
export { join, type JoinOptions } from "../browser/join.ts";
