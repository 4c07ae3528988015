import type { Rtc, RtcSignal, RtcSocket } from "../../../base/ports.ts";
import type { SocketCommand, SocketReport } from "./messages.ts";

/** A data channel cannot be told to wait, so one that gets this far ahead of the peer is closed. */
export const MAX_UNREAD_BYTES = 16 * 1024 * 1024;
/** About what it costs to queue a frame, so that tiny ones count too. */
const FRAME_OVERHEAD_BYTES = 512;
const REPORT_FLUSHED_EVERY_MS = 10;

type SendReport = (report: SocketReport, onWritten?: () => void) => void;

/** In the WebRTC process: the data channel for which a `ProxySocket` stands. */
export class ExportedSocket {
  readonly #id: number;
  readonly #socket: RtcSocket;
  #givenBytes = 0;
  #flushedBytes = 0;
  #unreadBytes = 0;
  #flushTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    { id, settings }: Extract<SocketCommand, { type: "open" }>,
    rtc: Rtc,
    private readonly report: SendReport,
  ) {
    this.#id = id;
    this.#socket = rtc.open({
      ...settings,
      onSignal: (signal) => report({ type: "signal", id, signal }),
      onOpen: () => report({ type: "opened", id }),
    });
    this.#socket.onFrame = (frame) => this.#pass(frame);
    this.#socket.onClose = (reason) => this.#end(reason);
  }

  signal(signal: RtcSignal): void {
    this.#socket.signal(signal);
  }

  send(frame: Uint8Array): void {
    this.#givenBytes += frame.length;
    this.#socket.send(frame);
    this.#reportFlushedSoon();
  }

  close(): void {
    this.#socket.close();
  }

  #pass(frame: Uint8Array): void {
    const cost = frame.length + FRAME_OVERHEAD_BYTES;
    this.#unreadBytes += cost;
    if (this.#unreadBytes > MAX_UNREAD_BYTES) {
      return this.#end(`this end has left over the limit of ${MAX_UNREAD_BYTES} bytes unread`);
    }
    this.report({ type: "frame", id: this.#id, frame }, () => this.#unreadBytes -= cost);
  }

  #reportFlushedSoon(): void {
    this.#flushTimer ??= setTimeout(() => {
      this.#flushTimer = undefined;
      const bytes = this.#givenBytes - this.#socket.bufferedBytes;
      if (bytes > this.#flushedBytes) {
        this.#flushedBytes = bytes;
        this.report({ type: "flushed", id: this.#id, bytes });
      }
      if (bytes < this.#givenBytes) this.#reportFlushedSoon();
    }, REPORT_FLUSHED_EVERY_MS);
  }

  #end(reason: string): void {
    clearTimeout(this.#flushTimer);
    this.#socket.onClose = () => {};
    this.#socket.close();
    this.report({ type: "closed", id: this.#id, reason });
  }
}
