import { PatientSocket } from "../../base/patient-socket.ts";
import type { Dial, Listener, Random } from "../../base/ports.ts";
import type { TabDial } from "../../transport/back-off.ts";
import type { Machine } from "./machine.ts";
import type { VirtualTime } from "./virtual-time.ts";

/** What the way from one place to another does to frames. */
export interface Conditions {
  readonly lossRate?: number;
  readonly duplicateRate?: number;
  readonly extraDelayMs?: number;
}

export type Weather = (from: string, to: string) => Conditions | undefined;

interface Target {
  readonly machine: Machine;
  readonly listener: Listener;
}

/** WebSockets between simulated processes. Frames are real bytes, in order on each socket, and subject to the weather. */
export class Network {
  readonly weather = new Set<Weather>();
  frames = 0;

  readonly #listeners = new Map<string, Target>();
  readonly #open = new Set<End>();

  /** A frame takes from half to one and a half times `delayMs`. */
  constructor(
    private readonly time: VirtualTime,
    private readonly random: Random,
    readonly delayMs: number,
  ) {}

  listen(machine: Machine): Listener {
    const listener: Listener = {
      url: `ws://${machine.place}`,
      onSocket: (socket) => socket.close(),
      close: () => Promise.resolve(void this.#listeners.delete(machine.place)),
    };
    this.#listeners.set(machine.place, { machine, listener });
    return listener;
  }

  dialFrom(caller: Machine): Dial {
    return (url, signal) =>
      new Promise((resolve, reject) =>
        this.#reach(caller, url, signal, reject, ({ machine, listener }) => {
          const [near, far] = [this.#endAt(caller), this.#endAt(machine)];
          [near.other, far.other] = [far, near];
          machine.perform(() => listener.onSocket(far));
          caller.perform(() => resolve(near));
        })
      );
  }

  /** Whatever listens also answers HTTP. */
  tabDialFrom(caller: Machine): TabDial {
    const isUp: TabDial["isUp"] = (url, signal) =>
      new Promise((resolve) =>
        this.#reach(caller, url, signal, () => resolve(false), () => caller.perform(() => resolve(true)))
      );
    return Object.assign(this.dialFrom(caller), { isUp });
  }

  #reach(
    caller: Machine,
    url: string,
    signal: AbortSignal,
    fail: (error: Error) => void,
    succeed: (target: Target) => void,
  ): void {
    const place = new URL(url).host;
    signal.addEventListener("abort", () => fail(new Error("aborted")));
    const knock = (): void => {
      if (signal.aborted || !caller.isAlive) return;
      const delays = [this.#delayOf(caller.place, place), this.#delayOf(place, caller.place)];
      // As TCP sends its SYN again.
      if (delays.includes(null)) return void this.time.after(1000, knock);
      this.time.after(delays[0]! + delays[1]!, answer);
    };
    const answer = (): void => {
      const target = this.#listeners.get(place);
      if (!target?.machine.isAlive) return caller.perform(() => fail(new Error("connection refused")));
      if (!signal.aborted && caller.isAlive) succeed(target);
    };
    knock();
  }

  /** What the operating system does for a process that is killed. A browser gives the other ends a reason. */
  closeSocketsOf(machine: Machine, reason?: string): void {
    for (const end of this.#open) if (end.machine === machine) end.close(reason);
  }

  /** What a proxy or a NAT does when it forgets a connection: this end is told, and the other is not. */
  resetSocketsOf(machine: Machine): void {
    for (const end of this.#open) {
      if (end.machine !== machine) continue;
      this.#open.delete(end);
      machine.perform(() => end.end("connection reset"));
    }
  }

  #endAt(machine: Machine): End {
    const end: End = new End(machine, (frame) => this.#carry(end, frame));
    this.#open.add(end);
    return end;
  }

  /** A null frame closes the socket. */
  #carry(from: End, frame: Uint8Array | null): void {
    const to = from.other;
    if (frame === null) this.#open.delete(from);
    else if (!from.machine.isAlive) return;
    const delayMs = this.#delayOf(from.machine.place, to.machine.place);
    if (delayMs === null) return;
    this.frames++;
    from.lastArrivalAt = Math.max(from.lastArrivalAt, this.time.now + delayMs);
    const arrive = (): void => {
      if (frame === null) this.#open.delete(to);
      to.machine.perform(() => frame ? to.receive(frame) : to.end(from.reasonGiven));
    };
    this.time.after(from.lastArrivalAt - this.time.now, arrive);
    for (const weather of this.weather) {
      const rate = weather(from.machine.place, to.machine.place)?.duplicateRate;
      if (frame && rate && this.random() < rate) {
        this.time.after(from.lastArrivalAt - this.time.now + this.delayMs, arrive);
      }
    }
  }

  /** Null if the frame is lost. */
  #delayOf(from: string, to: string): number | null {
    let delayMs = this.delayMs * (0.5 + this.random());
    for (const weather of this.weather) {
      const { lossRate = 0, extraDelayMs = 0 } = weather(from, to) ?? {};
      if (lossRate > 0 && this.random() < lossRate) return null;
      delayMs += extraDelayMs;
    }
    return Math.ceil(delayMs);
  }
}

class End extends PatientSocket {
  readonly bufferedBytes = 0;
  other!: End;
  lastArrivalAt = 0;
  reasonGiven = "closed by the other end";

  constructor(readonly machine: Machine, private readonly carry: (frame: Uint8Array | null) => void) {
    super();
  }

  send(frame: Uint8Array): void {
    if (!this.isClosed) this.carry(frame);
  }

  close(reason = this.reasonGiven): void {
    if (this.isClosed) return;
    this.reasonGiven = reason;
    this.carry(null);
    this.end("closed");
  }
}
