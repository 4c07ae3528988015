import { type Envelope, isOfWave } from "../../actors/messages.ts";
import type { Scheduler } from "../base/scheduler.ts";
import { Topic } from "../base/topic.ts";

/** Deliveries in one turn of the event loop, so that a storm of repairs starves neither requests nor probes. */
export const MESSAGES_PER_TURN = 250;
/** However busy the nodes are, a new request is let in after this many of their messages. */
const MESSAGES_PER_ADMISSION = 16;
/** A hold ends early rather than lose messages, or keep them without bound. */
const MAX_HELD_MESSAGES = 200_000;

class Queue {
  #front: Envelope[] = [];
  #back: Envelope[] = [];

  get size(): number {
    return this.#front.length + this.#back.length;
  }

  push(envelope: Envelope): void {
    this.#back.push(envelope);
  }

  unshift(envelopes: readonly Envelope[]): void {
    this.#front = this.#front.concat(envelopes.toReversed());
  }

  shift(): Envelope | undefined {
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop();
  }
}

/** The one way by which this peer's nodes get their messages. No delivery is ever nested in another. */
export class Mailbox {
  readonly emptied = new Topic();
  readonly #deliver: (envelope: Envelope) => void;
  readonly #drainSoon: () => void;
  readonly #envelopes = new Queue();
  readonly #newRequests = new Queue();
  #sinceAdmission = 0;
  #draining = false;
  /** While repair is held: the messages that could change a node. */
  #held: Envelope[] | null = null;
  #stepping = false;

  constructor(clock: Scheduler, deliver: (envelope: Envelope) => void) {
    this.#deliver = (envelope) => clock.run(() => deliver(envelope));
    this.#drainSoon = clock.coalesce(() => this.drain());
  }

  get size(): number {
    return this.#envelopes.size + this.#newRequests.size;
  }

  get isHeld(): boolean {
    return this.#held !== null && !this.#stepping;
  }

  get isStepping(): boolean {
    return this.#stepping;
  }

  post(envelope: Envelope): void {
    this.#envelopes.push(envelope);
    if (!this.#draining) this.#drainSoon();
  }

  /**
   * A new request waits for what the last one set off. In a batch of writes, each then enters at the nodes that the
   * others have built, instead of all of them trickling down from the top.
   */
  admit(envelope: Envelope): void {
    this.#newRequests.push(envelope);
    if (!this.#draining) this.#drainSoon();
  }

  hold(): void {
    this.#held ??= [];
  }

  /** Delivers the held messages, and none that they cause. Then `prompt` is told their number, and may tick the nodes. */
  step(prompt: (delivered: number) => void): void {
    while (this.size > 0) this.drain();
    const envelopes = this.#held?.splice(0) ?? [];
    this.#stepping = true;
    try {
      for (const envelope of envelopes) this.#deliver(envelope);
      prompt(envelopes.length);
    } finally {
      this.#stepping = false;
    }
  }

  release(): void {
    this.#envelopes.unshift(this.#held ?? []);
    this.#held = null;
    this.#drainSoon();
  }

  drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    for (let budget = MESSAGES_PER_TURN; budget > 0 && this.size > 0; budget--) {
      this.#deliverOrHold(this.#next());
    }
    this.#draining = false;
    if (this.size > 0) this.#drainSoon();
    else this.emptied.emit();
  }

  #deliverOrHold(envelope: Envelope): void {
    const { message } = envelope;
    if (!this.#held || message.type === "READ" || isOfWave(message)) this.#deliver(envelope);
    else if (this.#held.push(envelope) > MAX_HELD_MESSAGES) this.release();
  }

  #next(): Envelope {
    const admits = this.#newRequests.size > 0 &&
      (this.#envelopes.size === 0 || ++this.#sinceAdmission > MESSAGES_PER_ADMISSION);
    if (admits) this.#sinceAdmission = 0;
    return (admits ? this.#newRequests : this.#envelopes).shift()!;
  }
}
