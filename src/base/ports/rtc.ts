import type { Socket } from "./socket.ts";

/** An offer, an answer or a candidate. It is only carried, never read. */
export type RtcSignal = Readonly<Record<string, unknown>>;

export interface RtcOptions {
  /** Whether this end makes the offer. */
  readonly initiator: boolean;
  readonly iceServers: readonly { urls: string | string[]; username?: string; credential?: string }[];
  readonly turnOnly: boolean;
  /** To be passed to the other end's `signal`, in order. The first is the offer or the answer. */
  onSignal(signal: RtcSignal): void;
  onOpen(): void;
}

/** A data channel. It can send from `onOpen` on; if ICE fails, `onClose` comes instead. */
export interface RtcSocket extends Socket {
  signal(signal: RtcSignal): void;
}

/** A platform's WebRTC. */
export interface Rtc {
  open(options: RtcOptions): RtcSocket;
  /** Resolves once nothing is left of its connections. */
  close(): Promise<void>;
}
