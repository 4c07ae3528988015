import { type Admission, type Claim, type Refusal, Refused, type Ticket } from "./admission.ts";
import { SIGNALING_LIMITS as LIMITS } from "./limits.ts";
import {
  encode,
  GOING_AWAY,
  ID_IN_USE,
  INCUMBENT_MS,
  readMessage,
  SIGNALING_VERSION,
  type ToPeer,
  type ToServer,
  ToServerSchema,
  type Welcome,
} from "./protocol.ts";
import { type TemporaryBans, TokenBucket } from "./rate-limits.ts";

/** The server's end of one peer's WebSocket. */
export interface Connection {
  send(frame: Uint8Array): void;
  readonly bufferedBytes: number;
  close(): void;
  onFrame: (frame: Uint8Array) => void;
  onClose: (reason: string) => void;
  /** For a hub that hibernates: keeps this outside its memory, until the connection is closed. */
  save?(peer: SavedPeer): void;
}

/** What it takes to carry on with an admitted peer in a hub that has lost its memory. */
export interface SavedPeer {
  readonly id: string;
  readonly overlay: string;
  readonly card: Uint8Array | null;
  readonly address: string | undefined;
  /** Null on a keyless server. */
  readonly proof: Proof | null;
}

interface Proof {
  readonly claim: Claim;
  readonly challenge: Uint8Array;
  readonly signature: string;
}

/** What a connection needs of the hub. */
interface HubPort {
  readonly bans: TemporaryBans;
  readonly hibernates: boolean;
  /** `isRenewal` if it was in already, and has shown another token. */
  admitted(proof: Proof | null, isRenewal: boolean): void;
  /** `id` is the one that it claimed, if it got that far. */
  refused(refusal: Refusal, id: string | undefined): void;
  relayed(bytes: number): void;
  undelivered(): void;
  /** The peer that has this id now. */
  incumbent(overlay: string, id: string): PeerConnection | undefined;
  welcome(): Welcome;
  /** The peer of that id in the same overlay. */
  neighbour(id: string): PeerConnection | undefined;
  revoked(news: readonly string[]): void;
  wentAway(): void;
  ended(): void;
}

export interface Clock {
  /** Monotonic milliseconds. */
  now(): number;
  after(delayMs: number, task: () => void): () => void;
}

type Hello = Extract<ToServer, { type: "hello" }>;

const UNITS = {
  requests: "requests",
  relayedFrames: "relayed frames",
  relayedBytes: "relayed bytes",
  undeliveredBytes: "undeliverable bytes",
} as const;

/** For a peer that says nothing, and that nobody asks for. */
export const CHECK_TICKET_EVERY_MS = 30_000;
/** A parser's complaint may quote the whole frame. */
const CAUSE_LENGTH = 120;

/** One connection, from its hello to its end. */
export class PeerConnection {
  /** Empty until it is admitted. */
  id = "";
  /** Empty on a keyless server. */
  overlay = "";
  card: Uint8Array | null = null;

  readonly #buckets = {
    requests: new TokenBucket(LIMITS.requests),
    relayedFrames: new TokenBucket(LIMITS.relayedFrames),
    relayedBytes: new TokenBucket(LIMITS.relayedBytes),
    undeliveredBytes: new TokenBucket(LIMITS.undeliveredBytes),
  };
  #cancelDeadline: () => void;
  #cancelCatchingUp: (() => void) | null = null;
  #handshakeBytes = 0;
  #claimedId: string | undefined;
  /** One for the connection, so that a proof still counts if a newer hello has crossed the challenge. */
  #challenge: Uint8Array | undefined;
  #unproved: Hello | null = null;
  #proof: Proof | null = null;
  #checkedTicket: Ticket | null = null;
  #hasEnded = false;
  /** Those that wait to hear whether this peer is still there. */
  readonly #livenessWaiters = new Set<(isThere: boolean) => void>();

  constructor(
    private readonly connection: Connection,
    private readonly clock: Clock,
    private readonly admission: Admission | undefined,
    private readonly hub: HubPort,
  ) {
    this.#cancelDeadline = clock.after(LIMITS.handshakeMs, () => {
      this.refuse(overLimit(`no handshake within the limit of ${LIMITS.handshakeMs / 1000} s`));
    });
    connection.onClose = (reason) => {
      if (reason === GOING_AWAY && this.id !== "" && !this.#hasEnded) hub.wentAway();
      this.end();
    };
    connection.onFrame = (frame) => this.#guard(() => this.#receive(frame));
  }

  /** The id of the token that it has proved to hold. */
  get token(): string | undefined {
    return this.#checkedTicket?.token;
  }

  /** Takes the place of the handshake. */
  restore({ id, overlay, card, proof }: SavedPeer): void {
    this.#cancelDeadline();
    Object.assign(this, { id, overlay, card });
    this.#claimedId = id;
    this.#proof = proof;
    this.#challenge = proof?.challenge;
  }

  /** A restored proof is checked only when it matters, so that waking does not cost signatures for every peer. */
  get #ticket(): Ticket | null {
    return this.#checkedTicket ??= this.#proof && this.#check(this.#proof);
  }

  #check({ claim, challenge, signature }: Proof): Ticket {
    return this.admission!.admit(claim, challenge, signature);
  }

  /** Ends the connection if it is not. */
  isInForce(): boolean {
    const lapse = this.#ticket?.lapse();
    if (lapse) this.refuse(lapse);
    return !this.#hasEnded;
  }

  tellOfDeparture({ id, card }: PeerConnection): void {
    if (this.card && id !== this.id && this.isInForce()) this.#send({ type: "gone", id, card });
  }

  refuse({ code, message, revocation }: Refusal): void {
    if (this.#hasEnded) return;
    this.hub.refused({ code, message }, this.#claimedId);
    this.connection.send(encode({ type: "refused", code, message, ...(revocation && { revocation }) }));
    this.end();
  }

  end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#cancelDeadline();
    this.#cancelCatchingUp?.();
    this.connection.close();
    this.hub.ended();
    this.#reportLiveness(false);
  }

  #receive(frame: Uint8Array): void {
    const message = read(frame);
    if (this.id === "" && (this.#handshakeBytes += frame.length) > LIMITS.handshakeBytes) {
      throw overLimit(`the handshake is over the limit of ${LIMITS.handshakeBytes} bytes`);
    }
    if (message?.type !== "relay") this.#spend("requests", 1);
    this.#spend("relayedBytes", frame.length);
    if (message === null) return;
    if (message.type === "hello") return this.#onHello(message);
    if (message.type === "proof") return this.#onProof(message.signature);
    if (this.id === "") throw new Refused("bad_input", "the first message must be a hello");
    // A peer whose token has lapsed may still tell of that, and may come back with another.
    if (message.type === "revoked") return this.#learn(message.revocations);
    if (!this.isInForce()) return;
    if (message.type === "introduce") return this.#send(this.hub.welcome());

    this.#spend("relayedFrames", 1);
    const receiver = this.hub.neighbour(message.to);
    if (receiver?.isInForce() && !receiver.#isBehind()) {
      this.hub.relayed(message.data.length);
      return receiver.#send({ type: "relay", from: this.id, data: message.data });
    }
    this.hub.undelivered();
    this.#spend("undeliveredBytes", frame.length);
    this.#send({ type: "absent", id: message.to });
  }

  /** One by one, to tell which of them are news. */
  #learn(revocations: readonly string[]): void {
    const news: string[] = [];
    try {
      for (const revocation of revocations) if (this.#ticket?.learn([revocation])) news.push(revocation);
    } finally {
      if (news.length > 0) this.hub.revoked(news);
    }
  }

  /** It is not cut off at once, or anyone could have a slow peer cut off by flooding it. */
  #isBehind(): boolean {
    const isBehind = (): boolean => this.connection.bufferedBytes > LIMITS.unreadBytes;
    if (!isBehind()) {
      this.#cancelCatchingUp?.();
      this.#cancelCatchingUp = null;
      return false;
    }
    this.#cancelCatchingUp ??= this.clock.after(LIMITS.behindMs, () => {
      this.#cancelCatchingUp = null;
      if (!isBehind()) return;
      this.refuse(overLimit(`the peer has left over the limit of ${LIMITS.unreadBytes} bytes unread`));
    });
    return true;
  }

  /** A peer says hello again to show a new token. */
  #onHello({ card, ...rest }: Hello): void {
    const hello = { ...rest, card: card && new Uint8Array(card) };
    this.#claimedId ??= hello.id;
    if (hello.version !== SIGNALING_VERSION) {
      const versions = `version ${hello.version} and the server version ${SIGNALING_VERSION}`;
      throw new Refused("incompatible_version", `the peer speaks signaling ${versions}; upgrade the older`);
    }
    if (card && card.length > LIMITS.cardBytes) {
      throw overLimit(`the peer's card is over the limit of ${LIMITS.cardBytes} bytes`);
    }
    if (this.id !== "" && hello.id !== this.id) throw oneEach();
    if (!this.admission !== !hello.token) {
      const message = hello.token
        ? `this server carries no keyed overlay; join without a token, or start it with --overlay ${hello.token.overlay}`
        : 'this overlay needs a token; "coppice invite" makes one';
      throw new Refused("unauthorized", message);
    }
    if (!this.admission) return this.#claimId(hello);
    this.#unproved = hello;
    this.#send({ type: "challenge", challenge: this.#challenge ??= this.admission.challenge() });
  }

  #onProof(signature: string): void {
    if (!this.#challenge) throw new Refused("bad_input", "a proof must answer a challenge");
    this.#reportLiveness(true);
    const hello = this.#unproved;
    if (!hello) return;
    this.#unproved = null;
    const claim = { id: hello.id, ...hello.token!, hosts: hello.card !== null };
    this.#proof = { claim, challenge: this.#challenge, signature };
    this.#checkedTicket = this.#check(this.#proof);
    if (this.id !== "" && this.#checkedTicket.overlay !== this.overlay) throw oneEach();
    if (this.isInForce()) this.#claimId(hello);
  }

  /** A restarted peer takes over its last connection, which may have died unnoticed. A copy of a running one must not. */
  #claimId(hello: Hello): void {
    const { id, card } = hello;
    const incumbent = this.hub.incumbent(this.#ticket?.overlay ?? "", id);
    // A card names the run of its peer.
    const isAnotherRun = incumbent !== this && incumbent?.card && card &&
      String(incumbent.card) !== String(card);
    if (!isAnotherRun || !incumbent.isInForce()) return this.#enter(hello);
    incumbent.#checkLiveness((isThere) =>
      this.#guard(() => {
        if (isThere) throw new Refused("id_in_use", ID_IN_USE);
        this.#enter(hello);
      })
    );
  }

  /** Every peer answers a challenge, with or without a key. */
  #checkLiveness(tell: (isThere: boolean) => void): void {
    if (this.#livenessWaiters.add(tell).size > 1) return;
    this.#send({ type: "challenge", challenge: this.#challenge ??= new Uint8Array() });
    const cancel = this.clock.after(INCUMBENT_MS, () => this.#reportLiveness(false));
    this.#livenessWaiters.add(cancel);
  }

  #reportLiveness(isThere: boolean): void {
    const livenessWaiters = [...this.#livenessWaiters];
    this.#livenessWaiters.clear();
    for (const tell of livenessWaiters) tell(isThere);
  }

  /** Whatever the work throws is the reason to refuse the peer. */
  #guard(work: () => void): void {
    try {
      if (!this.#hasEnded) work();
    } catch (error) {
      const { code = "internal", message } = error as Refusal;
      this.refuse({ code, message });
    }
  }

  #enter({ id, card }: Hello): void {
    const isRenewal = this.id !== "";
    const ban = !isRenewal && this.hub.bans.against(id, this.#ticket?.token, this.clock.now());
    if (ban) throw new Refused("rate_limited", ban);
    this.#cancelDeadline();
    // A timer would keep the hub from hibernating.
    if (this.#ticket && !this.hub.hibernates) this.#checkTicketLater();
    Object.assign(this, { id, overlay: this.#ticket?.overlay ?? "", card });
    this.hub.admitted(this.#proof, isRenewal);
    this.#send(this.hub.welcome());
  }

  #checkTicketLater(): void {
    this.#cancelDeadline = this.clock.after(CHECK_TICKET_EVERY_MS, () => {
      if (this.isInForce()) this.#checkTicketLater();
    });
  }

  #spend(what: keyof typeof UNITS, amount: number): void {
    if (this.#buckets[what].spend(amount, this.clock.now())) return;
    if (this.id !== "") this.hub.bans.add(this.id, this.#ticket?.token, this.clock.now());
    throw overLimit(`the peer is over the limit of ${LIMITS[what].perSecond} ${UNITS[what]} a second`);
  }

  #send(message: ToPeer): void {
    this.connection.send(encode(message));
    this.#isBehind();
  }
}

function read(frame: Uint8Array): ToServer | null {
  try {
    return readMessage(ToServerSchema, frame);
  } catch (error) {
    const cause = (error as Error).message.slice(0, CAUSE_LENGTH);
    throw new Refused(
      "bad_input",
      `malformed frame: signaling expects one msgpack message in each (${cause})`,
    );
  }
}

function oneEach(): Refusal {
  return new Refused("bad_input", "a connection serves one peer of one overlay");
}

function overLimit(message: string): Refusal {
  return new Refused("limit_exceeded", message);
}
