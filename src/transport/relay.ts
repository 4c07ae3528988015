import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import { Bytes, decode, encode } from "../../signaling/protocol.ts";
import { RateLimiter } from "../../signaling/rate-limits.ts";
import type { PeerContext } from "../base/context.ts";
import { PatientSocket } from "../base/patient-socket.ts";
import type { Socket } from "../base/ports.ts";
import { randomWord } from "../base/random.ts";
import { type Card, ShortText } from "./card.ts";
import type { Connector } from "./connector.ts";
import type { SignalingClient } from "./signaling-client.ts";

const RelayedSchema = v.object({
  relay: v.picklist(["open", "accept", "frame", "close"]),
  pipe: ShortText,
  frame: v.optional(Bytes),
});
type Relayed = v.InferOutput<typeof RelayedSchema>;

/** From one peer. Each costs a handshake. */
export const PIPE_RATE = { perSecond: 5, burst: 50 } as const;

/** A socket whose frames pass through a signaling server. */
class Pipe extends PatientSocket {
  /** Set until the other end has accepted. Nobody reads the pipe before that. */
  onAccepted: (() => void) | null = null;
  readonly #pipes: Map<string, Pipe>;

  constructor(
    readonly server: SignalingClient,
    readonly peer: PeerId,
    readonly id: string,
    pipes: Map<string, Pipe>,
  ) {
    super();
    this.#pipes = pipes.set(`${peer} ${id}`, this);
  }

  get bufferedBytes(): number {
    return this.server.bufferedBytes;
  }

  send(frame: Uint8Array): void {
    this.say("frame", frame);
  }

  close(): void {
    this.say("close");
    this.end("closed");
  }

  say(relay: Relayed["relay"], frame?: Uint8Array): void {
    if (this.isClosed) return;
    this.server.relay(this.peer, encode(frame ? { relay, pipe: this.id, frame } : { relay, pipe: this.id }));
  }

  override end(reason: string): void {
    this.#pipes.delete(`${this.peer} ${this.id}`);
    super.end(reason);
  }
}

/** The link of last resort. */
export class RelayConnector implements Connector {
  readonly kind = "relay";
  onSocket: Connector["onSocket"] = (socket) => socket.close();

  readonly #pipes = new Map<string, Pipe>();
  readonly #unknown = new RateLimiter(PIPE_RATE);

  constructor(private readonly context: PeerContext, private readonly servers: readonly SignalingClient[]) {
    for (const server of servers) {
      server.relayed.on((from, data) => this.#receive(server, from, data));
      server.absent.on((peer) =>
        this.#endWhere((pipe) => pipe.server === server && pipe.peer === peer, "not at the signaling server")
      );
      server.disconnected.on(() =>
        this.#endWhere((pipe) => pipe.server === server, "the signaling server went away")
      );
    }
  }

  canReach(): boolean {
    return this.servers.some((server) => server.connected);
  }

  async connect(card: Card, signal: AbortSignal): Promise<Socket> {
    let failure: unknown = new Error("no signaling server is connected");
    for (const server of this.servers) {
      try {
        if (server.connected && !signal.aborted) return await this.#open(server, card.id, signal);
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  close(): void {
    for (const pipe of this.#pipes.values()) pipe.close();
  }

  #open(server: SignalingClient, peer: PeerId, signal: AbortSignal): Promise<Socket> {
    return new Promise((resolve, reject) => {
      const pipe = new Pipe(server, peer, randomWord(this.context.random, 8), this.#pipes);
      const abort = (): void => pipe.close();
      signal.addEventListener("abort", abort);
      pipe.onClose = (reason) => reject(new Error(reason));
      pipe.onAccepted = () => {
        pipe.onAccepted = null;
        signal.removeEventListener("abort", abort);
        resolve(pipe);
      };
      pipe.say("open");
    });
  }

  #receive(server: SignalingClient, from: PeerId, data: Uint8Array): void {
    let message: Relayed;
    try {
      message = v.parse(RelayedSchema, decode(data));
    } catch {
      // WebRTC's offers come the same way.
      return;
    }
    const pipe = this.#pipes.get(`${from} ${message.pipe}`);
    if (!pipe) {
      if (message.relay !== "close") this.#answer(server, from, message);
    } else if (message.relay === "accept") pipe.onAccepted?.();
    else if (message.relay === "close") pipe.end("closed by the other peer");
    else if (message.frame && !pipe.onAccepted) pipe.receive(message.frame);
  }

  /** A flood gets no answers, since they would count against this peer's own bucket at the server. */
  #answer(server: SignalingClient, from: PeerId, { relay, pipe }: Relayed): void {
    const { clock, counters } = this.context;
    if (!this.#unknown.add(`${from} ${relay}`, clock.now())) return counters.add("refused", "pipe");
    if (relay !== "open") return server.relay(from, encode({ relay: "close", pipe }));
    const accepted = new Pipe(server, from, pipe, this.#pipes);
    accepted.say("accept");
    this.onSocket(accepted);
  }

  #endWhere(matches: (pipe: Pipe) => boolean, reason: string): void {
    for (const pipe of this.#pipes.values()) if (matches(pipe)) pipe.end(reason);
  }
}
