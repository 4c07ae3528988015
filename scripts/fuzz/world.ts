import { Hub } from "../../signaling/hub.ts";
import { decode, encode } from "../../signaling/protocol.ts";
import { admissionTo } from "../../src/auth/admission.ts";
import { Credentials, fetchToken } from "../../src/auth/credentials.ts";
import { RIGHTS } from "../../src/auth/grant.ts";
import { KeyPair, peerIdOf } from "../../src/auth/keys.ts";
import { createInvite, type InviteOptions, type OverlayKey, overlayOf } from "../../src/auth/overlay-key.ts";
import type { Log, Random, Socket } from "../../src/base/ports.ts";
import { below, seededRandom } from "../../src/base/random.ts";
import type { SimulatedDisk } from "../../src/lab/sim/disk.ts";
import { Machine } from "../../src/lab/sim/machine.ts";
import { Network } from "../../src/lab/sim/network.ts";
import { VirtualTime } from "../../src/lab/sim/virtual-time.ts";
import type { PeerCore } from "../../src/peer/core.ts";
import { Memory } from "../../src/peer/memory.ts";
import type { PeerOptions, PeerPorts } from "../../src/peer/options.ts";
import type { Peer } from "../../src/peer/peer.ts";
import type { Guest } from "../../src/peer/start.ts";
import { startGuest } from "../../src/peer/start-guest.ts";
import { startPeer } from "../../src/peer/start-host.ts";
import * as onDemand from "../../src/peer/on-demand.ts";
import { addViews } from "../../src/peer/views.ts";
import { identityFrom } from "../../src/platform/identity.ts";

export interface WorldOptions {
  readonly seed?: number;
  /** Of the overlays that signaling carries. Peers join the first, unless their token says otherwise. */
  readonly keys?: readonly OverlayKey[];
}

export interface Arrival extends PeerOptions {
  readonly disk?: SimulatedDisk;
  readonly ports?: Partial<PeerPorts>;
}

export interface LogLine {
  readonly by: string;
  readonly level: string;
  readonly event: string;
  readonly [field: string]: unknown;
}

export const SIGNALING = "ws://signaling";

/** Production peers, guests and signaling on the simulator's network and clock, with keys and with strangers. */
export class World {
  readonly time = new VirtualTime();
  readonly log: LogLine[] = [];
  /** Told of each frame that crosses a socket which a peer dialed. */
  tap: (frame: Uint8Array) => void = () => {};
  hub!: Hub;

  readonly #random: Random;
  readonly #network: Network;
  readonly #keys: readonly OverlayKey[];
  readonly #machines = new Map<string, Machine>();
  readonly #startedAt = Date.now();
  #places = 0;

  constructor({ seed = 1, keys = [] }: WorldOptions = {}) {
    this.#random = seededRandom(seed);
    this.#network = new Network(this.time, this.#fork(), 2);
    this.#keys = keys;
    this.startSignaling();
  }

  readonly unixMs = (): number => this.#startedAt + this.time.now;

  /** A correct peer logs none, whatever it is sent. */
  get errors(): LogLine[] {
    return this.log.filter(({ level }) => level === "error");
  }

  /** Its life is counted in this world's time. */
  invite(options: InviteOptions & { readonly lifeMs?: number } = {}, key = this.#keys[0]): string {
    const { lifeMs = 86_400_000, ...rest } = options;
    const expiresIn = Math.max(1000, this.unixMs() + lifeMs - Date.now());
    return createInvite(key, { rights: RIGHTS, expiresIn, ...rest });
  }

  join(arrival: Arrival = {}): Promise<Peer> {
    return this.#start(startPeer, arrival);
  }

  joinAsGuest(arrival: Arrival = {}): Promise<Guest> {
    return this.#start(startGuest, arrival);
  }

  machineOf({ id }: { readonly id: string }): Machine {
    return this.#machines.get(id)!;
  }

  crash(who: { readonly id: string }): void {
    this.machineOf(who).kill();
    this.#network.closeSocketsOf(this.machineOf(who));
  }

  /** It starts empty. */
  startSignaling(): void {
    const clock = new Machine("signaling", this.time, 0);
    this.#machines.set("signaling", clock);
    const hub = this.hub = new Hub({
      settings: { periodMs: 1000, allowChaos: false, indexes: ["os"] },
      admission: admissionTo(this.#keys.map(overlayOf), this.unixMs),
      clock,
      random: this.#fork(),
    });
    this.#network.listen(clock).onSocket = (socket) => hub.accept(socket);
  }

  stopSignaling(): void {
    this.crash({ id: "signaling" });
  }

  /** A bare connection to signaling, or to a peer's address. */
  async dial(url: string): Promise<Stranger> {
    const dial = this.#network.dialFrom(this.#newMachine());
    return new Stranger(await this.time.finish(dial(url, new AbortController().signal)));
  }

  /** Lets time pass until the condition gives something truthy, and returns that. */
  async until<T>(condition: () => T | Promise<T>, withinMs = 30_000): Promise<T> {
    for (const deadline = this.time.now + withinMs; this.time.now <= deadline; await this.time.run(25)) {
      const outcome = condition();
      const result = outcome instanceof Promise ? await this.time.finish(outcome) : outcome;
      if (result) return result;
    }
    throw new Error(`still waiting for ${condition}`);
  }

  async #start<Core extends PeerCore>(
    start: (urls: string[], ports: PeerPorts, options: PeerOptions) => Promise<Peer<Core>>,
    { disk, ports, token = this.#keys[0] && this.invite(), ...options }: Arrival,
  ): Promise<Peer<Core>> {
    const machine = this.#newMachine();
    const store = disk?.open(machine);
    const seeded = new KeyPair(Uint8Array.from({ length: 32 }, () => below(this.#random, 256)));
    const { key } = store ? identityFrom(store) : { key: seeded };
    const id = peerIdOf(key.publicKey);
    this.#machines.set(id, machine);
    const dial = this.#network.dialFrom(machine);
    const log: Log = (level, event, fields) => void this.log.push({ ...fields, by: id, level, event });
    return this.time.finish(start([SIGNALING.replace("ws", "http")], {
      id,
      kind: "deno",
      clock: machine,
      random: this.#fork(),
      links: ["websocket", "relay"],
      dial: async (url, signal) => tapped(await dial(url, signal), (frame) => this.tap(frame)),
      listener: this.#network.listen(machine),
      memory: store && new Memory(store),
      addViews,
      onDemand,
      ...(token && { credentials: new Credentials(token, await fetchToken(token), key, this.unixMs) }),
      ...ports,
    }, { log, ...options }));
  }

  #newMachine(): Machine {
    return new Machine(`place-${this.#places++}`, this.time, 0);
  }

  #fork(): Random {
    return seededRandom(below(this.#random, 2 ** 32));
  }
}

/** Someone who speaks no protocol but what it is told to. */
export class Stranger {
  readonly frames: Uint8Array[] = [];
  isClosed = false;

  constructor(readonly socket: Socket) {
    socket.onFrame = (frame) => void this.frames.push(new Uint8Array(frame));
    socket.onClose = () => this.isClosed = true;
  }

  /** What it has been sent in the clear. */
  get heard(): Record<string, unknown>[] {
    return this.frames.flatMap((frame) => {
      try {
        return [decode(frame) as Record<string, unknown>];
      } catch {
        return [];
      }
    });
  }

  /** Bytes go as they are, and anything else as msgpack. */
  say(...messages: unknown[]): this {
    for (const message of messages) {
      this.socket.send(message instanceof Uint8Array ? message : encode(message));
    }
    return this;
  }
}

/** The same socket, with `tap` told of each frame that crosses it. */
export function tapped(socket: Socket, tap: (frame: Uint8Array, isSent: boolean) => void): Socket {
  return {
    get bufferedBytes() {
      return socket.bufferedBytes;
    },
    send: (frame) => (tap(frame, true), socket.send(frame)),
    close: () => socket.close(),
    set onFrame(listener: Socket["onFrame"]) {
      socket.onFrame = (frame) => (tap(frame, false), listener(frame));
    },
    set onClose(listener: Socket["onClose"]) {
      socket.onClose = listener;
    },
  };
}
