import { PatientSocket } from "../../../base/patient-socket.ts";
import type { RtcOptions, RtcSignal, RtcSocket } from "../../../base/ports.ts";
import type { SocketCommand, SocketReport } from "./messages.ts";

interface Commanded {
  send(command: SocketCommand): void;
}

/** In the peer: stands for a data channel in the WebRTC process. */
export class ProxySocket extends PatientSocket implements RtcSocket {
  /** Commands wait here until there is a process. */
  readonly #backlog: SocketCommand[] = [];
  #process: Commanded = { send: (command) => this.#backlog.push(command) };
  #givenBytes = 0;
  #flushedBytes = 0;

  constructor(
    private readonly id: number,
    private readonly options: RtcOptions,
    private readonly onEnd: () => void,
  ) {
    super();
    const { initiator, iceServers, turnOnly } = options;
    this.#command({ type: "open", id, settings: { initiator, iceServers, turnOnly } });
  }

  /** Those on their way to the process, and those that wait there. */
  get bufferedBytes(): number {
    return this.isClosed ? 0 : this.#givenBytes - this.#flushedBytes;
  }

  signal(signal: RtcSignal): void {
    this.#command({ type: "signal", id: this.id, signal });
  }

  send(frame: Uint8Array): void {
    this.#givenBytes += frame.length;
    this.#command({ type: "send", id: this.id, frame });
  }

  close(): void {
    this.#command({ type: "close", id: this.id });
    this.end("closed by this end");
  }

  override end(reason: string): void {
    super.end(reason);
    this.onEnd();
  }

  attach(process: Commanded): void {
    this.#process = process;
    for (const command of this.#backlog.splice(0)) process.send(command);
  }

  take(report: SocketReport): void {
    switch (report.type) {
      case "signal":
        return this.options.onSignal(report.signal);
      case "opened":
        return this.options.onOpen();
      case "frame":
        return this.receive(report.frame);
      case "flushed":
        return void (this.#flushedBytes = report.bytes);
      case "closed":
        return this.end(report.reason);
    }
  }

  #command(command: SocketCommand): void {
    if (!this.isClosed) this.#process.send(command);
  }
}
