import { encode, INCUMBENT_MS } from "../../signaling/protocol.ts";
import { TokenBucket } from "../../signaling/rate-limits.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Grant } from "../auth/grant.ts";
import type { PeerContext } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import type { Cancel, Socket } from "../base/ports.ts";
import type { Card, LinkKind } from "./card.ts";
import { COSTS, GUEST_RATE } from "./guest-rate.ts";
import type { HandshakeLimiter } from "./handshake-limiter.ts";
import { LinkGuard } from "./link-guard.ts";
import { printable } from "./printable.ts";
import { inFrames, type Packet, type PacketOf, readHello, readPacket, WIRE_VERSIONS } from "./wire.ts";

export interface LinkEvents {
  opened(link: Link): void;
  received(link: Link, packet: Packet): void;
  /** Also for a link that never opened. */
  closed(link: Link, reason: string): void;
}

/** The peer at this end. */
export interface LinkSelf {
  readonly card: Card;
  readonly credentials: Credentials | null;
  readonly limiter?: HandshakeLimiter;
}

/** Streams have a window, so only a peer that has stopped reading lets this much pile up. */
export const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;
/** A hello and a proof, and room for what a later version may add. */
const MAX_GREETING_FRAMES = 8;

/** A socket of any kind, once both ends have said who they are and agreed on a version, and proved it if need be. */
export class Link {
  /** Set once the link is open. */
  remote!: Card;
  openedAt = 0;

  readonly #self: LinkSelf;
  readonly #cancelDeadline: Cancel;
  /** Null in an overlay without a key. */
  readonly #guard: LinkGuard | null;
  readonly #hello: Uint8Array;
  readonly #bucket = new TokenBucket(GUEST_RATE);
  /** The card of a peer that has yet to prove it. */
  #claimed: Card | null = null;
  #greetingFrames = 0;
  /** By the question's number: those that wait to hear whether the other end is still there. */
  readonly #doubters = new Map<number, (isThere: boolean) => void>();
  #questions = 0;
  #state: "greeting" | "open" | "closed" = "greeting";

  constructor(
    private readonly context: PeerContext,
    private readonly socket: Socket,
    readonly kind: LinkKind,
    readonly dialed: boolean,
    self: LinkSelf,
    private readonly events: LinkEvents,
  ) {
    const { card, credentials } = this.#self = self;
    const guard = this.#guard = credentials && new LinkGuard(credentials);
    this.#cancelDeadline = context.clock.after(LIMITS.handshakeMs, () => {
      this.close(`no handshake within the limit of ${LIMITS.handshakeMs / 1000} s`);
    });
    socket.onFrame = (frame) => context.clock.run(() => this.#receive(frame));
    socket.onClose = (reason) => context.clock.run(() => this.#end(reason));
    // Copied, since the encoder's buffer is shared.
    this.#hello = new Uint8Array(
      encode({ t: "hello", ...WIRE_VERSIONS, card, ...(guard && { keyed: guard.greeting }) }),
    );
    socket.send(this.#hello);
  }

  /** What the other end's token allows. Null in an overlay without a key. */
  get grant(): Grant | null {
    return this.#guard?.grant ?? null;
  }

  send(packet: Packet): void {
    if (this.#state === "closed") return;
    if (this.socket.bufferedBytes > MAX_BUFFERED_BYTES) {
      return this.#end(`the peer has left over the limit of ${MAX_BUFFERED_BYTES} bytes unread`);
    }
    const frame = encode(packet);
    this.context.counters.add("bytes_sent", this.kind, frame.length);
    this.socket.send(this.#guard?.seal(frame) ?? frame);
  }

  close(reason: string): void {
    this.send({ t: "bye", reason });
    this.#end(reason);
  }

  /** Leaves the closing to the other end, so that what it has sent meanwhile still arrives. */
  drain(reason: string): void {
    this.send({ t: "bye", reason });
    this.context.clock.after(LIMITS.handshakeMs, () => this.#end(reason));
  }

  /** A bad frame closes its link, and nothing else. */
  reject(error: unknown): void {
    this.context.counters.add("bad_frames");
    this.#turnAway("link closed", printable(`malformed frame: ${messageOf(error)}`));
  }

  /** Charges a guest for what it sends, and cuts it off if it floods. */
  admitMessage(cost = 1): boolean {
    if (this.#state === "closed") return false;
    if (this.#bucket.spend(cost, this.context.clock.now())) return true;
    this.#self.limiter?.ban(this.remote.id, this.grant);
    this.#turnAway("link closed", `over a guest's limit of ${GUEST_RATE.perSecond} messages a second`);
    return false;
  }

  /** A peer too old to answer counts as gone. */
  askIfThere(tell: (isThere: boolean) => void): void {
    const number = this.#questions++;
    const cancel = this.context.clock.after(INCUMBENT_MS, () => this.#doubters.get(number)?.(false));
    this.#doubters.set(number, (isThere) => {
      cancel();
      this.#doubters.delete(number);
      tell(isThere);
    });
    this.send({ t: "there", number, isAnswer: false });
  }

  showPass(): void {
    if (this.#state === "open") this.send({ t: "pass", pass: this.#guard!.greeting.pass });
  }

  tellOf(revocations: readonly string[]): void {
    if (this.#state !== "open") return;
    for (const some of inFrames(revocations)) this.send({ t: "revoked", revocations: some });
  }

  checkGrant(): void {
    const lapse = this.#guard?.lapse();
    if (lapse) this.#turnAway("link closed", lapse.message);
  }

  #receive(frame: Uint8Array): void {
    if (this.#state === "closed") return;
    if (this.remote?.guest && !this.admitMessage(COSTS.frame + frame.length * COSTS.byte)) return;
    let packet: Packet | null;
    try {
      if (this.#state === "greeting") this.#checkGreeting(frame);
      packet = readPacket(this.#guard?.open(frame) ?? frame);
    } catch (error) {
      return this.reject(error);
    }
    if (packet === null) this.context.counters.add("unknown", "packet");
    else if (packet.t === "bye") this.#end(printable(packet.reason));
    else if (this.#state === "greeting" || packet.t === "pass" || packet.t === "revoked") {
      this.#examine(packet, frame);
    } else if (packet.t !== "there") this.events.received(this, packet);
    else if (packet.isAnswer) this.#doubters.get(packet.number)?.(true);
    else this.send({ ...packet, isAnswer: true });
  }

  #checkGreeting(frame: Uint8Array): void {
    if (frame.length > LIMITS.greetingFrameBytes) {
      throw new Error(`a handshake's frame is over the limit of ${LIMITS.greetingFrameBytes} bytes`);
    }
    if (++this.#greetingFrames > MAX_GREETING_FRAMES) {
      throw new Error(`a handshake is limited to ${MAX_GREETING_FRAMES} frames`);
    }
  }

  /** The packets that say who the other end is, and who may no longer be. */
  #examine(packet: Packet, frame: Uint8Array): void {
    if (packet.t === "pass" && this.remote?.guest && !this.admitMessage(2 * COSTS.signature)) return;
    try {
      if (packet.t === "revoked") return this.#guard?.learn(packet.revocations);
      if (packet.t === "pass" && this.#state === "open") return this.#guard?.admit(this.remote, packet.pass);
      if (packet.t === "hello" && !this.#claimed) this.#greet(packet, frame);
      else if (packet.t === "proof" && this.#claimed) this.#guard!.confirm(packet.signature);
      else return this.reject(`a link must start with a hello${this.#guard ? " and a proof" : ""}`);
    } catch (error) {
      // The other end cannot believe a mere goodbye, but it can check this.
      const revocation = this.#guard?.revocation;
      if (revocation) this.send({ t: "revoked", revocations: [revocation] });
      return this.#turnAway("link refused", printable(messageOf(error)));
    }
    if (this.#state === "greeting" && (!this.#guard || packet.t === "proof")) this.#open();
  }

  #greet(hello: PacketOf<"hello">, frame: Uint8Array): void {
    const card = this.#claimed = readHello(hello);
    if (!this.#guard && hello.keyed) {
      throw new Error("one peer has a token, and the other is of an overlay without a key");
    }
    if (card.guest && this.#self.card.guest) throw new Error("guests do not link to each other");
    this.#guard?.admit(card, hello.keyed?.pass);
    if (card.guest) this.#self.limiter?.checkGuest(card.id, this.grant);
    this.#guard?.answer(hello.keyed!, [this.#hello, frame], (proof) => this.send(proof));
  }

  #open(): void {
    this.#cancelDeadline();
    this.remote = this.#claimed!;
    this.#state = "open";
    this.openedAt = this.context.clock.now();
    this.#self.credentials?.accessLog.linkAdmitted(this.grant!, this.remote.id);
    if (this.remote.guest) this.#self.limiter?.guestCame(this.grant);
    if (this.#guard?.hasNewPass) this.showPass();
    this.tellOf(this.#guard?.unsharedRevocations() ?? []);
    if (this.#state === "open") this.events.opened(this);
  }

  #turnAway(event: string, reason: string): void {
    if (this.#state === "closed") return;
    const log = this.#self.credentials?.accessLog.write ?? this.context.log;
    log("warn", event, { peer: this.#claimed?.id, token: this.grant?.id, reason });
    this.close(reason);
  }

  #end(reason: string): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#cancelDeadline();
    this.socket.close();
    if (this.remote?.guest) this.#self.limiter?.guestWent();
    if (!this.remote && !this.dialed && this.#guard) this.#self.limiter?.handshakeFailed(this.kind);
    this.events.closed(this, reason);
    for (const tell of this.#doubters.values()) tell(false);
  }
}
