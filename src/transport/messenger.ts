import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import { allows, type Grant, type Right } from "../auth/grant.ts";
import type { PeerContext } from "../base/context.ts";
import { Topic } from "../base/topic.ts";
import type { Arrival, Router } from "./router.ts";
import { Stream } from "./stream.ts";

/** A kind of message: its name on the wire, and the shape that it is checked against on arrival. */
export interface MessageKind<Body> extends Permission {
  readonly name: string;
  readonly schema: v.GenericSchema<unknown, Body>;
}

/** Who may send a message or make a call. By default, every member. */
export interface Permission {
  readonly fromGuests?: boolean;
  /** The right that the sender's token must have. */
  readonly needs?: Right;
}

export function messageKind<Body>(
  name: string,
  schema: v.GenericSchema<unknown, Body>,
  permission: Permission = {},
): MessageKind<Body> {
  return { name, schema, ...permission };
}

/** Who a message is from. `via` is the neighbour that handed it over: the sender itself, on a direct link. */
export interface Sender {
  readonly id: PeerId;
  readonly via: PeerId;
  readonly guest: boolean;
  /** Null in an overlay without a key, and for this peer itself. */
  readonly grant: Grant | null;
}

/** With more streams than this, those that are at rest are only checked for corruption in one pulse of so many. */
const FEW_STREAMS = 32;
const PULSES_PER_AUDIT = 10;

interface Handler {
  readonly kind: MessageKind<unknown>;
  readonly handle: (body: unknown, sender: Sender) => void;
}

/** Typed messages between peers: in order on the pair's stream, or as notes outside it. */
export class Messenger {
  /** Messages to or from this peer may have been lost. */
  readonly broke = new Topic<[peer: PeerId]>();
  readonly stalled = new Topic<[peer: PeerId]>();

  readonly #handlers = new Map<string, Handler>();
  readonly #streams = new Map<PeerId, Stream>();
  readonly #heardAt = new Map<PeerId, number>();
  #pulses = 0;
  /** The packet that is being read. */
  #reading!: Arrival;

  constructor(private readonly context: PeerContext, private readonly router: Router) {
    router.arrived.on((arrival) => this.#receive(arrival));
    router.rerouted.on((peer) => this.#streams.get(peer)?.resend());
  }

  get streams(): ReadonlyMap<PeerId, Stream> {
    return this.#streams;
  }

  on<Body>(kind: MessageKind<Body>, handle: (body: Body, sender: Sender) => void): void {
    this.#handlers.set(kind.name, { kind, handle } as Handler);
  }

  /** A message to this peer itself is handled at once. */
  send<Body>(peer: PeerId, kind: MessageKind<Body>, body: Body, atOnce = false): void {
    const { id, clock } = this.context;
    if (peer !== id) return this.#streamTo(peer).send([kind.name, body], atOnce);
    clock.run(() => this.#handlers.get(kind.name)?.handle(body, { id, via: id, guest: false, grant: null }));
  }

  /** Takes the usual route, unless `via` names the neighbour to go through or the peer itself. */
  note<Body>(peer: PeerId, kind: MessageKind<Body>, body: Body, via?: PeerId): void {
    const note = { t: "note", name: kind.name, body } as const;
    this.context.counters.add("notes_sent");
    if (via === undefined) this.router.send(peer, note);
    else this.router.sendVia(via, peer, note);
  }

  /** For a handler that needs several turns: no later message of that stream is handled until the result is called. */
  holdStream(): () => void {
    const reading = this.#reading;
    // A note has no place in the stream.
    if (reading.payload.t === "note") return () => {};
    const stream = this.#streamTo(reading.from);
    stream.hold();
    return () =>
      this.context.clock.run(() => {
        this.#reading = reading;
        stream.release();
      });
  }

  heardAt(peer: PeerId): number | undefined {
    return this.#heardAt.get(peer);
  }

  /** Gives up what is queued for a peer, and lets it know, should it ever hear from this one again. */
  reset(peer: PeerId): void {
    this.#streams.get(peer)?.reset();
  }

  forget(peer: PeerId): void {
    this.#streams.delete(peer);
    this.#heardAt.delete(peer);
    this.router.forget(peer);
  }

  pulse(): void {
    const isForAll = this.#streams.size <= FEW_STREAMS || ++this.#pulses % PULSES_PER_AUDIT === 0;
    for (const stream of this.#streams.values()) if (isForAll || !stream.isAtRest) stream.pulse();
  }

  /** Ends the current batch, so that large messages do not add up to one that is too large. */
  flushTo(peer: PeerId): void {
    this.#streams.get(peer)?.flush();
  }

  flush(): void {
    for (const stream of this.#streams.values()) stream.flush();
  }

  /** Throws if the body has the wrong shape. Fields that a later version added are counted and left out. */
  check<Body>(schema: v.GenericSchema<unknown, Body>, body: unknown): Body {
    const checked = v.parse(schema, body);
    if (schema.type === "object") {
      for (const field in body as object) {
        if (!(field in (checked as object))) this.context.counters.add("unknown", "field");
      }
    }
    return checked;
  }

  /** Closes the link over which the message now being handled came. */
  rejectCurrent(error: unknown): void {
    this.#reading.link.reject(error);
  }

  #streamTo(peer: PeerId): Stream {
    let stream = this.#streams.get(peer);
    if (stream) return stream;
    stream = new Stream(this.context, {
      transmit: (packet) => this.router.send(peer, packet),
      deliver: (message) => {
        if (Array.isArray(message)) this.#dispatch(peer, message[0], message[1]);
        else this.rejectCurrent("a message must be a name and a body");
      },
      broke: () => this.broke.emit(peer),
      stalled: () => this.stalled.emit(peer),
      malformed: (error) => this.rejectCurrent(error),
    });
    this.#streams.set(peer, stream);
    return stream;
  }

  #receive(arrival: Arrival): void {
    const { from, payload } = this.#reading = arrival;
    this.#heardAt.set(from, this.context.clock.now());
    if (payload.t === "note") this.#dispatch(from, payload.name, payload.body);
    else this.#streamTo(from).receive(payload);
  }

  #dispatch(from: PeerId, name: string, body: unknown): void {
    const { link, grant, payload } = this.#reading;
    const { id: via, guest } = link.remote;
    // The stream has counted the message as delivered, so only a break can tell the guest that it was not.
    if (guest && !link.admitMessage()) return payload.t === "note" ? undefined : this.reset(from);
    const handler = this.#handlers.get(name);
    if (!handler) return this.context.counters.add("unknown", "message");
    const { fromGuests, needs } = handler.kind;
    if (guest && !fromGuests) return link.close(`a guest may not send "${name}"`);
    if (needs && !allows(grant, needs)) return this.context.counters.add("refused", "message");
    let checked: unknown;
    try {
      checked = this.check(handler.kind.schema, body);
    } catch (error) {
      return this.rejectCurrent(error);
    }
    this.context.clock.run(() => handler.handle(checked, { id: from, via, guest, grant }));
  }
}
