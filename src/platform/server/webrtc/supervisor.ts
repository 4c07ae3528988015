import { unsupported } from "../../../base/errors.ts";
import type { Log, Rtc, RtcOptions, RtcSocket } from "../../../base/ports.ts";
import { type Ending, WebRtcProcess } from "./process.ts";
import { ProxySocket } from "./proxy-socket.ts";

/** Before a restart. It doubles with each process that dies young. */
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 30_000;
const YOUNG_MS = 10_000;

type State =
  | { readonly name: "idle" }
  | { readonly name: "running"; readonly process: WebRtcProcess }
  /** New sockets wait for the next process. */
  | { readonly name: "pausing"; readonly timer: ReturnType<typeof setTimeout> }
  /** For good. */
  | { readonly name: "off"; readonly reason: string };

/** A server's WebRTC, in a child process that starts when a socket is wanted. Its death costs only its sockets. */
export class WebRtcSupervisor implements Rtc {
  readonly #sockets = new Map<number, ProxySocket>();
  #state: State = { name: "idle" };
  #nextId = 0;
  #pauseMs = FIRST_PAUSE_MS;

  constructor(private readonly log?: Log) {}

  /** Starts the first process ahead of any socket, and rejects if it cannot run. */
  async start(): Promise<void> {
    const { ready, ended } = this.#launch();
    const ending = await Promise.race([ready, ended]);
    if (ending) throw unsupported(ending.cause);
  }

  open(options: RtcOptions): RtcSocket {
    const id = this.#nextId++;
    const socket = new ProxySocket(id, options, () => this.#sockets.delete(id));
    this.#sockets.set(id, socket);
    const state = this.#state;
    if (state.name === "idle") this.#launch();
    else if (state.name === "running") socket.attach(state.process);
    else if (state.name === "off") socket.end(state.reason);
    return socket;
  }

  async close(): Promise<void> {
    const state = this.#state;
    this.#state = { name: "off", reason: "the peer closed" };
    for (const socket of this.#sockets.values()) socket.close();
    if (state.name === "pausing") clearTimeout(state.timer);
    else if (state.name === "running") await state.process.stop();
  }

  #launch(): WebRtcProcess {
    const startedAt = performance.now();
    const process = new WebRtcProcess((report) => this.#sockets.get(report.id)?.take(report));
    this.#state = { name: "running", process };
    for (const socket of this.#sockets.values()) socket.attach(process);
    process.ended.then((ending) => this.#recover(ending, performance.now() - startedAt));
    return process;
  }

  #recover({ cause, isPermanent, stderr }: Ending, ageMs: number): void {
    if (this.#state.name === "off") return;
    for (const socket of this.#sockets.values()) socket.end(cause);
    if (isPermanent) {
      this.#state = { name: "off", reason: cause };
      return this.log?.("warn", "WebRTC is unavailable", { cause });
    }
    const pauseMs = ageMs < YOUNG_MS ? this.#pauseMs : FIRST_PAUSE_MS;
    this.#pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
    this.#state = { name: "pausing", timer: setTimeout(() => this.#resume(), pauseMs) };
    this.log?.("warn", "WebRTC process died", { cause, stderr, pauseMs });
  }

  #resume(): void {
    if (this.#sockets.size > 0) this.#launch();
    else this.#state = { name: "idle" };
  }
}
