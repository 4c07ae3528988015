import { LIMITS } from "../base/limits.ts";
import { PatientSocket } from "../base/patient-socket.ts";
import type { Dial } from "../base/ports.ts";
import type { TabDial } from "../transport/back-off.ts";

const OPEN = 1;

/** The standard WebSocket of browsers and workers. */
export class StandardSocket extends PatientSocket {
  constructor(private readonly ws: WebSocket) {
    super();
    ws.binaryType = "arraybuffer";
    ws.addEventListener("message", ({ data }) => this.receiveMessage(data));
    ws.addEventListener("close", () => this.close("the connection closed"));
    ws.addEventListener("error", () => this.close("the connection failed"));
  }

  get bufferedBytes(): number {
    return this.ws.bufferedAmount ?? 0;
  }

  receiveMessage(data: string | ArrayBuffer): void {
    if (typeof data === "string" || data.byteLength > LIMITS.socketMessageBytes) this.close();
    else this.receive(new Uint8Array(data));
  }

  send(frame: Uint8Array): void {
    if (this.ws.readyState === OPEN) this.ws.send(frame as Uint8Array<ArrayBuffer>);
  }

  close(reason = "closed by this end"): void {
    if (this.isClosed) return;
    this.end(reason);
    this.ws.close();
  }
}

export const openWebSocket: Dial = (url, signal) =>
  new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const ws = new WebSocket(url);
    const opening = new AbortController();
    const settle = (error?: Error): void => {
      opening.abort();
      if (!error) return resolve(new StandardSocket(ws));
      reject(error);
      ws.close();
    };
    const untilSettled = { signal: opening.signal };
    ws.addEventListener("open", () => settle(), untilSettled);
    // A page is never told why a connection failed.
    ws.addEventListener("error", () => settle(new Error("the connection failed")), untilSettled);
    ws.addEventListener("close", () => settle(new Error("the connection was refused")), untilSettled);
    signal.addEventListener("abort", () => settle(new Error("no answer in time")), untilSettled);
  });

/** A tab's. */
export const dialWebSocket: TabDial = Object.assign<Dial, Pick<TabDial, "isUp">>(
  (url, signal) => openWebSocket(url, signal),
  {
    isUp: (url, signal) =>
      fetch(url, { method: "HEAD", cache: "no-store", signal }).then(({ ok }) => ok, () => false),
  },
);
