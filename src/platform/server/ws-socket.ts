import { WebSocket } from "ws";
import { closeReasonOf } from "../../../signaling/protocol.ts";
import { LIMITS } from "../../base/limits.ts";
import { PatientSocket } from "../../base/patient-socket.ts";
import type { Dial } from "../../base/ports.ts";

export const WS_OPTIONS = { maxPayload: LIMITS.socketMessageBytes, perMessageDeflate: false } as const;

/** How long a closing socket may take to send what it still holds. `ws` would wait half a minute. */
const CLOSE_GRACE_MS = 500;

class WsSocket extends PatientSocket {
  constructor(private readonly ws: WebSocket) {
    super();
    ws.binaryType = "nodebuffer";
    ws.on("message", (frame: Uint8Array) => this.receive(frame));
    ws.on("close", (code) => this.end(closeReasonOf(code)));
    ws.on("error", (error) => this.end(error.message));
  }

  get bufferedBytes(): number {
    return this.ws.bufferedAmount;
  }

  send(frame: Uint8Array): void {
    if (this.ws.readyState === WebSocket.OPEN) this.ws.send(frame);
  }

  close(): void {
    if (this.ws.readyState === WebSocket.OPEN) {
      const timer = setTimeout(() => this.ws.terminate(), CLOSE_GRACE_MS);
      this.ws.once("close", () => clearTimeout(timer)).close();
    }
    this.end("closed by this end");
  }

  /** Closes it, and resolves once nothing of it is left. */
  async drain(): Promise<void> {
    const gone = this.ws.readyState === WebSocket.CLOSED ||
      new Promise((done) => this.ws.once("close", done));
    this.close();
    await gone;
  }
}

/** The sockets that one peer or server has open, so that it can leave none behind. */
export class OpenSockets {
  readonly #sockets = new Set<WsSocket>();

  adopt(ws: WebSocket): WsSocket {
    const socket = new WsSocket(ws);
    this.#sockets.add(socket);
    ws.once("close", () => this.#sockets.delete(socket));
    return socket;
  }

  readonly dial: Dial = (url, signal) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const ws = new WebSocket(url, WS_OPTIONS);
      const abort = (): void => ws.terminate();
      signal.addEventListener("abort", abort);
      ws.on("error", (error) => {
        signal.removeEventListener("abort", abort);
        reject(error);
      });
      ws.once("open", () => {
        signal.removeEventListener("abort", abort);
        resolve(this.adopt(ws));
      });
    });

  async close(): Promise<void> {
    await Promise.all([...this.#sockets].map((socket) => socket.drain()));
  }
}
