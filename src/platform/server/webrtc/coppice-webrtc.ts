/** The program of a peer's WebRTC process. A remote end can crash the native addon, so it is loaded nowhere else. */
import process from "node:process";
import SimplePeer from "simple-peer";
import { messageOf } from "../../../base/errors.ts";
import { type CreateConnection, simplePeerRtc } from "../../rtc.ts";
import { ExportedSocket } from "./exported-socket.ts";
import type { Command, Report } from "./messages.ts";

const loading = loadAddon();
const rtc = simplePeerRtc(() => loading);
const sockets = new Map<number, ExportedSocket>();

async function loadAddon(): Promise<CreateConnection> {
  const { default: wrtc } = await import("@roamhq/wrtc");
  // With no connection open, the addon starts four new threads for the next, and leaks the old ones. So one stays.
  Object.assign(globalThis, { idleConnection: new wrtc.RTCPeerConnection({ iceServers: [] }) });
  return (options) => new SimplePeer({ ...options, wrtc });
}

/** It fails only once the peer has gone, which ends this process. */
function report(message: Report, onWritten: () => void = () => {}): void {
  if (message.type === "closed") sockets.delete(message.id);
  process.send!(message, onWritten);
}

/** An ordinary exit would run the addon's destructors, which can hang or crash. */
function end(): void {
  process.kill(process.pid, "SIGKILL");
}

function obey(command: Command): void {
  switch (command.type) {
    case "open":
      return void sockets.set(command.id, new ExportedSocket(command, rtc, report));
    case "signal":
      return sockets.get(command.id)?.signal(command.signal);
    case "send":
      return sockets.get(command.id)?.send(command.frame);
    case "close":
      return sockets.get(command.id)?.close();
    case "ping":
      return report({ type: "pong" });
    case "stop":
      return void rtc.close().then(end);
  }
}

process.on("message", obey);
// It closes however the peer ends. So does the channel, but Deno misses that if a message was left unread.
process.stdin.on("end", end).resume();
// A service manager signals every process of a service at once, and the peer has goodbyes to send first.
process.on("SIGTERM", () => {});
loading.then(
  () => report({ type: "ready" }),
  (error) => report({ type: "no addon", reason: messageOf(error).split("\n")[0] }),
);
