/** WebRTC on simple-peer, for browsers and servers alike. */
import type SimplePeer from "simple-peer";
import { messageOf } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { PatientSocket } from "../base/patient-socket.ts";
import type { Rtc, RtcOptions, RtcSignal, RtcSocket } from "../base/ports.ts";

export type CreateConnection = (options: SimplePeer.Options) => SimplePeer.Instance;

/** The first byte of each message on the data channel. */
const LAST_CHUNK = 0, MORE_CHUNKS = 1, GOODBYE = 2;
/** With that byte, the most that every implementation takes. Some close the channel over more, with no error. */
const CHUNK_BYTES = 64 * 1024 - 1;
/** A data channel whose buffer overflows fails, so anything past this waits here. */
const HIGH_WATER_BYTES = 2 * 1024 * 1024;
const DRAIN_EVERY_MS = 10;
/** Closing a connection discards what it has yet to send, so the other end gets this long to close it first. */
const CLOSE_GRACE_MS = 500;

/** `load` is not called until the first connection is wanted. */
export function simplePeerRtc(load: () => Promise<CreateConnection>): Rtc {
  const sockets = new Set<DataChannelSocket>();
  let loading: Promise<CreateConnection> | undefined;
  return {
    open(options) {
      const socket = new DataChannelSocket(loading ??= load(), options);
      sockets.add(socket);
      socket.gone.then(() => sockets.delete(socket));
      return socket;
    },
    async close() {
      await Promise.all([...sockets].map((socket) => (socket.close(), socket.gone)));
    },
  };
}

class DataChannelSocket extends PatientSocket implements RtcSocket {
  readonly gone: Promise<void>;

  readonly #created: Promise<void>;
  #connection: SimplePeer.Instance | undefined;
  #isOpen = false;
  #markGone!: () => void;
  #outgoing: Uint8Array[] = [];
  #outgoingBytes = 0;
  #incoming: Uint8Array[] = [];
  #incomingBytes = 0;
  #drainTimer: ReturnType<typeof setTimeout> | undefined;
  #closeTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(loading: Promise<CreateConnection>, options: RtcOptions) {
    super();
    this.gone = new Promise((resolve) => this.#markGone = resolve);
    this.#created = loading.then((create) => this.#start(create, options))
      .catch((error) => this.#fail(error));
  }

  get bufferedBytes(): number {
    return this.#outgoingBytes + (this.#connection?.bufferSize ?? 0);
  }

  signal(signal: RtcSignal): void {
    this.#created.then(() => this.#connection?.signal(signal as unknown as SimplePeer.SignalData))
      .catch((error) => this.#fail(error));
  }

  send(frame: Uint8Array): void {
    if (this.isClosed) return;
    let start = 0;
    do {
      const chunk = frame.subarray(start, start += CHUNK_BYTES);
      this.#enqueue(start < frame.length ? MORE_CHUNKS : LAST_CHUNK, chunk);
    } while (start < frame.length);
    this.#drain();
  }

  close(): void {
    if (this.isClosed) return;
    if (!this.#isOpen) return this.#destroy("closed by this end");
    this.end("closed by this end");
    this.#closeTimer = setTimeout(() => this.#destroy("closed by this end"), CLOSE_GRACE_MS);
    this.#enqueue(GOODBYE, new Uint8Array());
    this.#drain();
  }

  #start(create: CreateConnection, { initiator, iceServers, turnOnly, onSignal, onOpen }: RtcOptions): void {
    if (this.isClosed) return;
    const connection = this.#connection = create({
      initiator,
      config: { iceServers: [...iceServers], iceTransportPolicy: turnOnly ? "relay" : "all" },
      // simple-peer never clears this timer, and with trickle ICE nothing waits for it.
      iceCompleteTimeout: 1,
    } as SimplePeer.Options);

    let earlyCandidates: RtcSignal[] | null = [];
    connection.on("signal", (data) => {
      // As plain data: a native candidate or description is no map to msgpack.
      const signal: RtcSignal = JSON.parse(JSON.stringify(data));
      if (earlyCandidates && !signal.sdp) return void earlyCandidates.push(signal);
      for (const ready of [signal, ...earlyCandidates ?? []]) onSignal(ready);
      earlyCandidates = null;
    });
    connection.on("connect", () => {
      this.#isOpen = true;
      onOpen();
    });
    // Not the "data" event: in a browser simple-peer's stream runs on timers, which a hidden tab holds back.
    connection.push = (message: unknown) => (message !== null && this.#take(message), true);
    connection.on("error", (error) => this.#fail(error));
    connection.on("close", () => this.#destroy("the connection closed"));
  }

  #enqueue(mark: number, chunk: Uint8Array): void {
    const message = new Uint8Array(1 + chunk.length);
    message[0] = mark;
    message.set(chunk, 1);
    this.#outgoing.push(message);
    this.#outgoingBytes += message.length;
  }

  #drain(): void {
    const connection = this.#connection;
    if (!connection || this.#outgoing.length === 0) return;
    try {
      while (this.#outgoing.length > 0 && connection.bufferSize < HIGH_WATER_BYTES) {
        const message = this.#outgoing.shift()!;
        this.#outgoingBytes -= message.length;
        connection.send(message);
      }
    } catch (error) {
      return this.#fail(error);
    }
    clearTimeout(this.#drainTimer);
    if (this.#outgoing.length > 0) this.#drainTimer = setTimeout(() => this.#drain(), DRAIN_EVERY_MS);
  }

  #take(message: unknown): void {
    if (!(message instanceof Uint8Array) || !(message[0] <= GOODBYE)) {
      return this.#destroy("malformed frame: a data channel message must be a chunk");
    }
    if (message[0] === GOODBYE) return this.#destroy("the connection closed");
    this.#incoming.push(new Uint8Array(message.buffer, message.byteOffset + 1, message.length - 1));
    this.#incomingBytes += message.length - 1;
    if (this.#incomingBytes > LIMITS.socketMessageBytes) {
      return this.#destroy(`malformed frame: the frame is over the limit of ${LIMITS.frameBytes} bytes`);
    }
    if (message[0] === LAST_CHUNK) this.receive(this.#wholeFrame());
    this.#drain();
  }

  #wholeFrame(): Uint8Array {
    const chunks = this.#incoming.splice(0);
    const frame = chunks.length === 1 ? chunks.pop()! : new Uint8Array(this.#incomingBytes);
    chunks.reduce((offset, chunk) => (frame.set(chunk, offset), offset + chunk.length), 0);
    this.#incomingBytes = 0;
    return frame;
  }

  #fail(error: unknown): void {
    this.#destroy(this.#isOpen ? `the connection failed (${messageOf(error)})` : messageOf(error));
  }

  #destroy(reason: string): void {
    clearTimeout(this.#drainTimer);
    clearTimeout(this.#closeTimer);
    this.#connection?.destroy();
    this.#connection = undefined;
    this.#outgoing = [];
    this.#outgoingBytes = 0;
    this.end(reason);
    this.#markGone();
  }
}
