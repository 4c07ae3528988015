import QuickLRU from "quick-lru";
import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import { Bytes, decode, encode } from "../../signaling/protocol.ts";
import { RateLimiter } from "../../signaling/rate-limits.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { PeerContext } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import type { Cancel, Rtc, RtcSocket, Socket } from "../base/ports.ts";
import { randomWord } from "../base/random.ts";
import { type Card, ShortText } from "./card.ts";
import type { Connector } from "./connector.ts";
import { printable } from "./printable.ts";
import type { Carrier, SignalRelay } from "./signal-relay.ts";
import type { SignalingClient } from "./signaling-client.ts";

/** A page may only ever make a few hundred connections, so none is made until the other peer has said `ready`. */
const StepSchema = v.object({
  rtc: v.picklist(["ask", "ready", "signal"]),
  attempt: ShortText,
  signal: v.optional(v.record(v.string(), v.unknown())),
});
type Step = v.InferOutput<typeof StepSchema>;

/** In a keyed overlay a step is signed, so that whoever carries it can neither change it nor make one up. */
const SignedSchema = v.object({ signed: Bytes, attestation: v.string() });

/** The one attempt at a connection with a peer, whichever end began it. */
interface Negotiation {
  readonly peer: PeerId;
  attempt: string;
  role: "asking" | "offering" | "answering";
  /** Those that were given the `ask`, and have not said that the peer is absent. */
  readonly carriers: Set<Carrier>;
  socket: RtcSocket | null;
  cancelDeadline: Cancel;
  /** Set if this end wants the link too. */
  dialer: { resolve(socket: Socket): void; reject(error: Error): void } | null;
}

const ASK_MS = 3_000;
const ICE_MS = 8_000;
/** After ICE has failed with a peer. Each further failure waits four times as long. */
const FIRST_PAUSE_MS = 2_000;
const LONGEST_PAUSE_MS = 4 * 3_600_000;
const MAX_FAILED_PEERS = 1024;

/** What is past one of these is dropped, and its sender falls back on the relay. */
export const OFFER_LIMITS = {
  /** From one peer. Each step costs a signature, and each offer a connection. */
  steps: { perSecond: 20, burst: 200 },
  offers: { perSecond: 0.2, burst: 10 },
  stepBytes: 64 * 1024,
  /** With all peers. */
  negotiations: 64,
} as const;

/** Links by data channel. Offers travel through signaling, or through a peer that is linked to both ends. */
export class WebRtcConnector implements Connector {
  readonly kind = "webrtc";
  onSocket: Connector["onSocket"] = (socket) => socket.close();

  readonly #negotiations = new Map<PeerId, Negotiation>();
  readonly #failures = new QuickLRU<PeerId, { pauseMs: number; retryAt: number }>({
    maxSize: MAX_FAILED_PEERS,
  });
  readonly #steps = new RateLimiter(OFFER_LIMITS.steps);
  readonly #offers = new RateLimiter(OFFER_LIMITS.offers);

  constructor(
    private readonly context: PeerContext,
    private readonly rtc: Rtc,
    private readonly signalRelay: SignalRelay,
    private readonly servers: readonly SignalingClient[],
    private readonly credentials: Credentials | null,
  ) {
    signalRelay.arrived.on((from, data, carrier) => this.#receive(from, data, carrier));
    signalRelay.absent.on((peer, carrier) => {
      const negotiation = this.#negotiations.get(peer);
      if (negotiation?.role !== "asking") return;
      negotiation.carriers.delete(carrier);
      if (negotiation.carriers.size === 0) this.#giveUp(negotiation, "nobody can pass it an offer");
    });
  }

  canReach({ id }: Card): boolean {
    return this.context.clock.now() >= (this.#failures.peek(id)?.retryAt ?? 0);
  }

  /** It keeps deadlines of its own, since the other end may have begun the attempt. */
  connect({ id: peer }: Card): Promise<Socket> {
    return new Promise((resolve, reject) => {
      const negotiation = this.#negotiations.get(peer) ?? this.#begin(peer);
      negotiation.dialer?.reject(new Error("the peer has restarted"));
      negotiation.dialer = { resolve, reject };
      if (negotiation.role !== "asking") return;
      for (const carrier of this.signalRelay.carriersTo(peer)) this.#ask(negotiation, carrier);
      if (negotiation.carriers.size === 0) this.#giveUp(negotiation, "nobody can pass it an offer");
    });
  }

  close(): void {
    for (const negotiation of this.#negotiations.values()) this.#giveUp(negotiation, "the peer closed");
  }

  #begin(peer: PeerId): Negotiation {
    const negotiation: Negotiation = {
      peer,
      attempt: randomWord(this.context.random, 8),
      role: "asking",
      carriers: new Set(),
      socket: null,
      cancelDeadline: this.context.clock.after(ASK_MS, () => this.#giveUp(negotiation, "no answer")),
      dialer: null,
    };
    this.#negotiations.set(peer, negotiation);
    return negotiation;
  }

  #ask({ peer, attempt, carriers }: Negotiation, carrier: Carrier): void {
    carriers.add(carrier);
    this.#send(carrier, peer, { rtc: "ask", attempt });
  }

  #receive(from: PeerId, data: Uint8Array, carrier: Carrier): void {
    const step = this.#read(from, data);
    if (!step) return;
    const { rtc, attempt, signal } = step;
    const mine = this.#negotiations.get(from);
    // Where both ends begin at once, the attempt of the lower id goes ahead.
    const minePrevails = mine !== undefined && mine.role !== "answering" && this.context.id < from;
    if (rtc === "ask") {
      if (!minePrevails) this.#send(carrier, from, { rtc: "ready", attempt });
      else if (mine.role === "asking") this.#ask(mine, carrier);
    } else if (mine?.attempt === attempt) {
      if (rtc === "ready" && mine.role === "asking") this.#open(mine, "offering", carrier);
      else if (signal) mine.socket?.signal(signal);
    } else if (signal?.type === "offer" && !(minePrevails && mine.role === "offering")) {
      const hasRoom = mine !== undefined || this.#negotiations.size < OFFER_LIMITS.negotiations;
      if (!hasRoom || !this.#offers.add(from, this.context.clock.now())) return this.#refuse();
      this.#open(Object.assign(mine ?? this.#begin(from), { attempt }), "answering", carrier).signal(signal);
    }
  }

  #read(from: PeerId, data: Uint8Array): Step | void {
    try {
      const message = decode(data) as object;
      // The relay's frames come the same way.
      if ("relay" in message) return;
      const isWithinLimits = this.#steps.add(from, this.context.clock.now()) &&
        data.length <= OFFER_LIMITS.stepBytes;
      if (!isWithinLimits) return this.#refuse();
      return v.parse(StepSchema, this.credentials ? this.#unwrap(message, from, this.credentials) : message);
    } catch (error) {
      this.context.log("debug", "WebRTC step refused", { peer: from, reason: printable(messageOf(error)) });
      this.#refuse();
    }
  }

  #refuse(): void {
    this.context.counters.add("refused", "offer");
  }

  #open(negotiation: Negotiation, role: "offering" | "answering", carrier: Carrier): RtcSocket {
    const { clock, counters } = this.context;
    const { peer, attempt } = negotiation;
    const welcomes = this.servers.flatMap(({ welcome }) => welcome ?? []);
    const whileCurrent = (task: () => void): void =>
      clock.run(() => this.#negotiations.get(peer)?.socket === socket && task());
    const socket = this.rtc.open({
      initiator: role === "offering",
      iceServers: welcomes.flatMap(({ iceServers }) => iceServers),
      turnOnly: welcomes.some(({ settings }) => settings.turnOnly),
      // Also once it is open: a later candidate may be the one that the other end needs.
      onSignal: (signal) => clock.run(() => this.#send(carrier, peer, { rtc: "signal", attempt, signal })),
      onOpen: () => whileCurrent(() => this.#succeed(negotiation, socket)),
    });
    socket.onClose = (reason) => whileCurrent(() => this.#backOff(negotiation, reason));
    counters.add("rtc_connections");

    negotiation.socket?.close();
    negotiation.cancelDeadline();
    const cancelDeadline = clock.after(ICE_MS, () => this.#backOff(negotiation, "ICE found no path"));
    Object.assign(negotiation, { role, socket, cancelDeadline });
    return socket;
  }

  #succeed({ peer, dialer, cancelDeadline }: Negotiation, socket: Socket): void {
    cancelDeadline();
    this.#negotiations.delete(peer);
    this.#failures.delete(peer);
    if (dialer) dialer.resolve(socket);
    else this.onSocket(socket, peer);
  }

  #backOff(negotiation: Negotiation, reason: string): void {
    const { peer } = negotiation;
    const last = this.#failures.get(peer);
    const pauseMs = last ? Math.min(4 * last.pauseMs, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
    this.#failures.set(peer, { pauseMs, retryAt: this.context.clock.now() + pauseMs });
    this.context.log("debug", "WebRTC failed", { peer, reason, pauseMs });
    this.#giveUp(negotiation, reason);
  }

  #giveUp({ peer, socket, dialer, cancelDeadline }: Negotiation, reason: string): void {
    cancelDeadline();
    this.#negotiations.delete(peer);
    socket?.close();
    dialer?.reject(new Error(reason));
  }

  #send(carrier: Carrier, peer: PeerId, step: Step): void {
    if (!this.credentials) return this.signalRelay.send(carrier, peer, encode(step));
    const signed = encode([peer, step]);
    const attestation = this.credentials.attest("offer", signed);
    this.signalRelay.send(carrier, peer, encode({ signed, attestation }));
  }

  #unwrap(message: unknown, from: PeerId, { id, tokens }: Credentials): unknown {
    const { signed, attestation } = v.parse(SignedSchema, message);
    const signer = tokens.readAttestation(attestation, "offer", signed);
    tokens.requireInForce(signer.grant);
    const [to, step] = decode(signed) as unknown[];
    return signer.id === from && to === id ? step : null;
  }
}
