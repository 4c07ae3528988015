import { descendantsOf } from "../platform/edge/support.ts";

/** The WebRTC processes below a process, as `{ pid }`. */
export function webRtcProcessesOf(pid) {
  return descendantsOf(pid).filter(({ command }) => command.includes("coppice-webrtc"));
}
