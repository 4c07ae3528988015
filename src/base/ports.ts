/** The world as a peer sees it. Each platform supplies these, and so does the simulator. */
import type { Check, HeldRecord, RecordRef } from "../../actors/record.ts";

export type Cancel = () => void;

/** Time as a peer knows it. */
export interface Clock {
  /** Monotonic milliseconds, from an arbitrary start. */
  now(): number;
  /** The calendar's milliseconds. They may jump, so they time nothing: they only show a suspend, in which `now` stands still. */
  wall(): number;
  after(delayMs: number, task: () => void): Cancel;
  /** Runs the task once waiting input has had its turn. Unlike a timer, it is not throttled in a hidden tab. */
  soon(task: () => void): void;
}

/** A uniform number in [0, 1). */
export type Random = () => number;

/** Runs code that may never return, and throws if it takes too long. Only a server has one. */
export type Watchdog = <T>(work: () => T) => T;

export type LogLevel = "debug" | "info" | "warn" | "error";

/** `event` is a fixed phrase. Whatever varies goes in `fields`. */
export type Log = (level: LogLevel, event: string, fields?: Readonly<Record<string, unknown>>) => void;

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

/** A certificate chain and its private key, as PEM text. */
export interface Tls {
  readonly cert: string;
  readonly key: string;
}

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

export interface OwnedRecord {
  readonly record: HeldRecord;
  readonly ttlMs: number | null;
}

/** What a peer keeps across restarts. */
export interface Store {
  loadRecords(): OwnedRecord[];
  /** All or nothing. Resolves once the change would survive a crash, and in the order of the calls. */
  saveRecords(puts: readonly OwnedRecord[], drops: readonly RecordRef[]): Promise<void>;
  /** Small JSON values. Undefined if there is none of that name. */
  read(name: string): unknown;
  write(name: string, value: unknown): void;
  close(): void;
}

export interface TlsProbe {
  /** The name to ask for, and to find in the certificate. The host's by default. */
  readonly serverName?: string;
  readonly skipVerify?: boolean;
}

export interface TcpProbe {
  readonly host: string;
  readonly port: number;
  /** Absent for a plain connection. */
  readonly tls?: TlsProbe;
}

export interface HttpProbe {
  readonly url: string;
  readonly method: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly disableRedirects?: boolean;
  readonly tls?: TlsProbe;
  /** Told of the proxy that the request is sent to, since a failure may then be the proxy's. */
  readonly onProxy?: (host: string) => void;
}

/** How health checks reach a service. A platform leaves out what it cannot do. Each rejects with the cause. */
export interface Probes {
  /** Gives the response's status code. */
  readonly http?: (request: HttpProbe, signal: AbortSignal) => Promise<number>;
  /** Connects, and hangs up. */
  readonly tcp?: (target: TcpProbe, signal: AbortSignal) => Promise<void>;
  /** Gives the status by name, such as `SERVING`. An empty service is the server as a whole. */
  readonly grpc?: (target: TcpProbe, service: string, signal: AbortSignal) => Promise<string>;
  /** They heed a `TlsProbe`. */
  readonly setsTls?: boolean;
  /** Comes with `http`. */
  readonly sealer?: Sealer;
}

/** Keeps checks' headers and bodies from everyone but this peer. `key` is that of the check's record. */
export interface Sealer {
  /** Throws if it is sealed already, and cannot be opened. */
  seal(key: string, check: Check): Check;
  open(key: string, check: Check): Check;
}
