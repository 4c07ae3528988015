import { decode, encode } from "../../signaling/protocol.ts";
import type { PeerContext } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import { PERIODS, retryUnitMs } from "../base/timings.ts";
import type { PacketOf } from "./wire.ts";

type Segment = Pick<PacketOf<"data">, "more" | "body">;

export interface StreamEvents {
  transmit(packet: PacketOf<"data" | "ack">): void;
  deliver(message: unknown): void;
  /** Messages may have been lost, in one direction or the other. */
  broke(): void;
  /** What was sent has gone unacknowledged for a while. */
  stalled(): void;
  malformed(error: unknown): void;
}

/** Small enough for every kind of link, a WebRTC data channel included. */
const SEGMENT_BYTES = 60_000;
/** Unacknowledged bytes. Probes share the link, and must not wait long behind them. */
const WINDOW_BYTES = 1024 * 1024;
const MAX_QUEUED_BYTES = 64 * 1024 * 1024;
const MAX_BATCH_BYTES = 32 * 1024 * 1024;
const MESSAGES_PER_BATCH = 256;
const MAX_EARLY_SEGMENTS = 1024;

/** Every number in it can be corrupted; whatever they become, the stream resets and goes on. */
export interface StreamNumbers {
  epoch: number;
  /** The sequence number of the oldest unacknowledged segment. */
  base: number;
  theirEpoch: number;
  /** The sequence number that is to be delivered next. */
  expected: number;
  /** Of the others. A count that is off by one looks sound, and would pass a new segment off as a duplicate. */
  sum: number;
}

const ZEROS: StreamNumbers = { epoch: 0, base: 0, theirEpoch: 0, expected: 0, sum: 0 };

/** Orders one pair of peers' messages and drops duplicates, whatever links or routes they take. */
export class Stream {
  readonly numbers: StreamNumbers = { ...ZEROS };
  readonly #flushSoon: () => void;

  #batch: unknown[] = [];
  #queue: Segment[] = [];
  #queuedBytes = 0;
  /** How many of the queue's segments are on their way, and their size. */
  #sent = 0;
  #sentBytes = 0;
  #progressAt = 0;
  #resendAt = 0;

  #early = new Map<number, Segment>();
  #partial: Uint8Array[] = [];
  /** The rest of the batch that is being delivered, last first. */
  #undelivered: unknown[] = [];
  #isHeld = false;
  #retiredEpochs: number[] = [];
  #unackedBytes = 0;
  #receiving = false;
  #owesFlush = false;

  constructor(private readonly context: PeerContext, private readonly events: StreamEvents) {
    this.#flushSoon = context.clock.coalesce(() => this.flush());
    this.#set("epoch", this.#newEpoch());
  }

  get queuedBytes(): number {
    return this.#queuedBytes;
  }

  /** All that was sent has been acknowledged. */
  get isIdle(): boolean {
    return this.#batch.length === 0 && this.#queue.length === 0;
  }

  /** It has nothing to send again, and nothing to acknowledge. */
  get isAtRest(): boolean {
    return this.#queuedBytes + this.#unackedBytes === 0;
  }

  /** Messages sent in one turn of the event loop share a frame, unless one is to leave at once. */
  send(message: unknown, atOnce = false): void {
    if (this.#batch.push(message) >= MESSAGES_PER_BATCH) this.#seal();
    if (atOnce) this.flush();
    else if (this.#receiving) this.#owesFlush = true;
    else this.#flushSoon();
  }

  flush(): void {
    this.#owesFlush = false;
    this.#mendNumbers();
    this.#seal();
    if (this.#queuedBytes > MAX_QUEUED_BYTES) return this.reset();
    const { epoch, base } = this.numbers;
    while (this.#sent < this.#queue.length && this.#sentBytes < WINDOW_BYTES) {
      const seq = base + this.#sent;
      const { more, body } = this.#queue[this.#sent++];
      this.#sentBytes += body.length;
      this.#unackedBytes = 0;
      const { theirEpoch, expected } = this.numbers;
      this.events.transmit({ t: "data", epoch, seq, base, more, body, ackEpoch: theirEpoch, ack: expected });
    }
  }

  /** For when the route has changed, or what was sent may be lost. */
  resend(): void {
    this.#sent = this.#sentBytes = 0;
    this.flush();
  }

  /** Gives up what is queued. The other end sees a new epoch, and knows. */
  reset(): void {
    this.#set("epoch", this.#newEpoch());
    this.#set("base", 0);
    this.#batch = [];
    this.#queue = [];
    this.#queuedBytes = this.#sent = this.#sentBytes = 0;
    this.context.counters.add("stream_resets");
    this.events.broke();
  }

  receive(packet: PacketOf<"data" | "ack">): void {
    this.#mendNumbers();
    if (packet.ackEpoch === this.numbers.epoch) this.#acknowledged(packet.ack);
    if (packet.t !== "data") return;
    this.#whileReceiving(() => this.#accept(packet));
  }

  /** Nothing more is delivered, or acknowledged, until `release`. So the sender's window bounds what waits. */
  hold(): void {
    this.#isHeld = true;
  }

  release(): void {
    this.#isHeld = false;
    this.#whileReceiving(() => {
      this.#deliver();
      this.#catchUp();
    });
  }

  /** Called several times a period. */
  pulse(): void {
    const { clock, periodMs } = this.context;
    this.#mendNumbers();
    if (this.#unackedBytes > 0) this.#acknowledge();
    if (this.#queue.length === 0) return;
    const waitedMs = clock.now() - this.#progressAt;
    if (waitedMs > PERIODS.resetStreamAfter * Math.max(periodMs, 1000)) return this.reset();
    if (clock.now() < this.#resendAt) return;
    this.#resendAt = clock.now() + Math.max(this.#patienceMs(), waitedMs / 2);
    this.events.stalled();
    this.resend();
  }

  #whileReceiving(work: () => void): void {
    this.#receiving = true;
    try {
      work();
    } finally {
      this.#receiving = false;
    }
    // The replies to a batch make a batch, with no need to wait for the end of the turn.
    if (this.#owesFlush) this.flush();
  }

  #mendNumbers(): void {
    const { epoch, base, theirEpoch, expected, sum } = this.numbers;
    const areCounts = isCount(epoch) && isCount(base) && isCount(theirEpoch) && isCount(expected);
    if (areCounts && epoch + base + theirEpoch + expected === sum) return;
    Object.assign(this.numbers, ZEROS);
    this.reset();
  }

  #set(name: keyof StreamNumbers, value: number): void {
    this.numbers.sum += value - this.numbers[name];
    this.numbers[name] = value;
  }

  #seal(): void {
    if (this.#batch.length === 0) return;
    const batch = this.#batch;
    this.context.counters.add("messages_sent", "", batch.length);
    this.#batch = [];
    if (this.#queue.length === 0) this.#madeProgress();
    this.#enqueue(batch);
  }

  #enqueue(batch: readonly unknown[]): void {
    const oneByOne = (): void => batch.forEach((message) => this.#enqueue([message]));
    let bytes: Uint8Array;
    try {
      bytes = encode(batch);
    } catch (error) {
      // One message that cannot be sent must not take the others with it.
      if (batch.length > 1) return oneByOne();
      return this.context.log("error", "a message could not be encoded", { error: messageOf(error) });
    }
    // Large messages that were sent together must not add up to a batch that the other end refuses.
    if (bytes.length > MAX_BATCH_BYTES && batch.length > 1) return oneByOne();
    for (let start = 0; start < bytes.length; start += SEGMENT_BYTES) {
      const end = start + SEGMENT_BYTES;
      this.#queue.push({ more: end < bytes.length, body: bytes.subarray(start, end) });
    }
    this.#queuedBytes += bytes.length;
  }

  #acknowledged(ack: number): void {
    const count = ack - this.numbers.base;
    if (!Number.isSafeInteger(count) || count > this.#queue.length) return this.reset();
    if (count <= 0) return;
    for (const { body } of this.#queue.splice(0, count)) {
      this.#queuedBytes -= body.length;
      if (this.#sent === 0) continue;
      this.#sent--;
      this.#sentBytes -= body.length;
    }
    this.#set("base", ack);
    this.#madeProgress();
    if (this.#sent < this.#queue.length) this.#flushSoon();
  }

  #accept({ epoch, seq, base, more, body }: PacketOf<"data">): void {
    const { numbers } = this;
    if (body.length > SEGMENT_BYTES) {
      return this.events.malformed(`a segment is over the limit of ${SEGMENT_BYTES} bytes`);
    }
    if (this.#retiredEpochs.includes(epoch)) return;
    if (epoch !== numbers.theirEpoch || !(numbers.expected >= base)) this.#startOver(epoch, base);

    if (seq === numbers.expected && !this.#isHeld) this.#take({ more, body });
    else if (seq < numbers.expected || !Number.isSafeInteger(seq)) this.#acknowledge();
    else {
      // Even an acknowledgement that says nothing new shows the sender where the gap is.
      this.#unackedBytes++;
      if (this.#hasRoomForEarly()) this.#early.set(seq, { more, body: new Uint8Array(body) });
    }
    this.#catchUp();
  }

  #catchUp(): void {
    for (let next; !this.#isHeld && (next = this.#early.get(this.numbers.expected));) this.#take(next);
    if (this.#unackedBytes > WINDOW_BYTES / 8) this.#acknowledge();
  }

  /** An honest sender stays within its window. */
  #hasRoomForEarly(): boolean {
    const bytes = this.#early.values().reduce((sum, { body }) => sum + body.length, 0);
    return this.#early.size < MAX_EARLY_SEGMENTS && bytes < WINDOW_BYTES;
  }

  #startOver(epoch: number, base: number): void {
    const { theirEpoch } = this.numbers;
    if (epoch !== theirEpoch) this.#retiredEpochs = [theirEpoch, ...this.#retiredEpochs.slice(0, 3)];
    this.#set("theirEpoch", epoch);
    this.#set("expected", base);
    this.#early.clear();
    this.#partial = [];
    this.#undelivered = [];
    if (theirEpoch !== 0 || base !== 0) this.events.broke();
  }

  #take({ more, body }: Segment): void {
    this.#early.delete(this.numbers.expected);
    this.#set("expected", this.numbers.expected + 1);
    this.#unackedBytes += body.length + 1;
    if (more && this.#partial.length * SEGMENT_BYTES < MAX_BATCH_BYTES) {
      return void this.#partial.push(new Uint8Array(body));
    }
    const pieces = this.#partial.splice(0);
    let messages: unknown;
    try {
      if (more) throw new Error(`a message is over the limit of ${MAX_BATCH_BYTES} bytes`);
      messages = decode(pieces.length === 0 ? body : concatenate([...pieces, body]));
      if (!Array.isArray(messages)) throw new Error("a segment holds no list of messages");
    } catch (error) {
      this.events.broke();
      return this.events.malformed(error);
    }
    this.#undelivered = messages.reverse();
    this.#deliver();
  }

  #deliver(): void {
    while (!this.#isHeld && this.#undelivered.length > 0) this.events.deliver(this.#undelivered.pop());
  }

  #acknowledge(): void {
    this.#unackedBytes = 0;
    this.events.transmit({ t: "ack", ackEpoch: this.numbers.theirEpoch, ack: this.numbers.expected });
  }

  #madeProgress(): void {
    this.#progressAt = this.context.clock.now();
    this.#resendAt = this.#progressAt + this.#patienceMs();
  }

  #patienceMs(): number {
    return retryUnitMs(this.context) / 2;
  }

  #newEpoch(): number {
    return 1 + Math.floor(this.context.random() * 2 ** 31);
  }
}

function isCount(value: number): boolean {
  return Number.isInteger(value) && value >= 0 && value < 2 ** 48;
}

function concatenate(pieces: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  pieces.reduce((offset, piece) => (whole.set(piece, offset), offset + piece.length), 0);
  return whole;
}
