/** What a peer and its WebRTC process say to each other. `id` names a socket. */
import type { RtcOptions, RtcSignal } from "../../../base/ports.ts";

export type SocketCommand =
  | { type: "open"; id: number; settings: Omit<RtcOptions, "onSignal" | "onOpen"> }
  | { type: "signal"; id: number; signal: RtcSignal }
  | { type: "send"; id: number; frame: Uint8Array }
  | { type: "close"; id: number };

export type Command = SocketCommand | { type: "ping" } | { type: "stop" };

export type SocketReport =
  | { type: "signal"; id: number; signal: RtcSignal }
  | { type: "opened"; id: number }
  | { type: "frame"; id: number; frame: Uint8Array }
  /** How many of all the bytes that the socket was given have left. */
  | { type: "flushed"; id: number; bytes: number }
  | { type: "closed"; id: number; reason: string };

export type Report =
  | SocketReport
  | { type: "ready" }
  | { type: "no addon"; reason: string }
  | { type: "pong" };
