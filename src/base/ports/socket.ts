/** An open, ordered pipe of binary frames. */
export interface Socket {
  send(frame: Uint8Array): void;
  /** Bytes accepted by `send` that have not yet left. */
  readonly bufferedBytes: number;
  /** `onClose` follows, as it does when the other end closes. */
  close(): void;
  /** The frame is only valid during the call. Those that arrive before this is set are kept for it. */
  onFrame: (frame: Uint8Array) => void;
  onClose: (reason: string) => void;
}

/** Opens a WebSocket. Rejects if nobody accepts it. */
export type Dial = (url: string, signal: AbortSignal) => Promise<Socket>;

/** Where other peers can dial this one. */
export interface Listener {
  readonly url: string;
  onSocket: (socket: Socket) => void;
  close(): Promise<void>;
}
