import type { PeerId } from "../../../actors/address.ts";
import type { RecordRef } from "../../../actors/record.ts";
import { requireRight } from "../../auth/grant.ts";
import type { PeerContext } from "../../base/context.ts";
import {
  CoppiceError,
  type ErrorCode,
  limitExceeded,
  messageOf,
  notFound,
  quote,
  timedOut,
  unreachable,
} from "../../base/errors.ts";
import { Deadline, isTransient, type WaitOptions } from "../../base/retry.ts";
import { abortable, closedError } from "../../base/scheduler.ts";
import { reportUncaught } from "../../base/uncaught.ts";
import { COSTS, type Pacer } from "../../transport/guest-rate.ts";
import type { Messenger, Sender } from "../../transport/messenger.ts";
import { type Backlog, Channel } from "./channel.ts";
import {
  CHANNEL,
  CHANNEL_LIMITS,
  type Leg,
  listenerFor,
  LONGEST_ERROR,
  type Open,
  type Step,
} from "./protocol.ts";

/** The neighbour through which a record's owner is reached: the owner itself, or a gateway. */
export type NextHop = (target: RecordRef, deadline: Deadline) => Promise<PeerId>;

/** From a guest to its gateway, to another gateway, to that one's guest. */
const MAX_HOPS = 3;
/** A larger message ends its batch, so that no batch grows too large, and the stream counts it at once. */
const BATCHED_BYTES = 16 * 1024;

/** Opens and accepts channels over the streams, and puts through those of guests. */
export class Channels {
  /** What takes a channel to this peer's record, if anything does. */
  listenerOf: (target: RecordRef) => ((channel: Channel) => unknown) | undefined = () => undefined;

  readonly #legs = new Map<PeerId, Map<number, Leg>>();
  /** Those that end here, and are open. */
  readonly #channels = new Set<Channel>();
  /** By the other end, while it has any of those. */
  readonly #backlogs = new Map<PeerId, Backlog & { channels: number }>();
  #nextNumber: number;

  /** A guest gives its `pacer`. */
  constructor(
    private readonly context: PeerContext,
    private readonly messenger: Messenger,
    private readonly nextHop: NextHop,
    private readonly pacer?: Pacer,
  ) {
    // What is still on its way to an earlier run of this peer must match no channel of this one.
    this.#nextNumber = 1 + parseInt(context.session, 36) % 2 ** 30;
    messenger.on(CHANNEL, ([number, step], sender) => this.#receive(sender, -number, step));
    messenger.broke.on((peer) => this.#cut(peer, unreachable(`peer ${peer} was lost`)));
  }

  async connect(target: RecordRef, options: WaitOptions = {}): Promise<Channel> {
    const deadline = new Deadline(this.context, options);
    while (true) {
      try {
        return await this.connectOnce(target, deadline, options.signal);
      } catch (error) {
        if (!isTransient(error) || !await deadline.pause()) throw error;
      }
    }
  }

  async connectOnce(target: RecordRef, deadline: Deadline, signal?: AbortSignal): Promise<Channel> {
    return this.#dial(await this.#hopTo(target, deadline), target, deadline, signal);
  }

  get isIdle(): boolean {
    return this.#legs.size === 0;
  }

  close(): void {
    for (const channel of this.#channels) channel.close();
    const error = unreachable(`peer ${this.context.id} has closed`);
    for (const peer of [...this.#legs.keys()]) this.#cut(peer, error);
  }

  #hopTo(target: RecordRef, deadline: Deadline): Promise<PeerId> {
    return target.owner === this.context.id ? Promise.resolve(target.owner) : this.nextHop(target, deadline);
  }

  #dial(hop: PeerId, target: RecordRef, deadline: Deadline, signal?: AbortSignal): Promise<Channel> {
    const { id: from, clock } = this.context;
    if (clock.stopped) throw closedError();
    const leg = this.#addLeg(hop, this.#nextNumber++);
    let cancel = (): void => {};
    const answered = new Promise<Channel>((resolve, reject) => {
      const late = (): void => reject(timedOut(`peer ${target.owner} did not answer in time`));
      cancel = clock.after(deadline.leftMs, late);
      leg.onStep = (step) => {
        if (step.op === "accept") return resolve(this.#channelOn(leg, target.owner));
        const { code = "closed", message = "the channel was closed" } = step.op === "close" && step.error ||
          {};
        reject(new CoppiceError(code as ErrorCode, message));
      };
      leg.send({ op: "open", target, from, hops: 1 });
    });
    return abortable(answered, signal).finally(cancel).catch((error) => {
      leg.send(failure(error));
      throw error;
    });
  }

  #receive(sender: Sender, number: number, step: Step): void {
    const leg = this.#legs.get(sender.id)?.get(number);
    if (leg) {
      if (step.op === "close") this.#removeLeg(sender.id, number);
      leg.onStep(step);
    } else if (step.op === "open" && number < 0) {
      // A guest speaks only for itself.
      const open = sender.guest ? { ...step, from: sender.id } : step;
      const leg = this.#addLeg(sender.id, number);
      this.#answer(leg, open, sender).catch((error) => leg.send(failure(error)));
    } else if (step.op !== "close") {
      this.#post(sender.id, number, failure(unreachable("the channel was cut")));
    }
  }

  async #answer(leg: Leg, open: Open, sender: Sender): Promise<void> {
    const { id, log } = this.context;
    requireRight(sender.grant, "read");
    this.#checkRoomFor(sender);
    if (open.target.owner !== id) return await this.#putThrough(leg, sender.id, open);
    const listener = this.listenerOf(open.target);
    if (!listener) {
      throw notFound(`${quote(open.target.key)} is withdrawn, or has no ${listenerFor(open.target)}`);
    }
    const channel = this.#channelOn(leg, open.from);
    leg.send({ op: "accept" });
    try {
      await listener(channel);
    } catch (error) {
      // A listener that was reading or sending as the channel ended has done nothing wrong.
      if (error instanceof CoppiceError && ["closed", "unreachable"].includes(error.code)) {
        return channel.close();
      }
      log("error", "onConnect failed", { name: open.target.key, error: messageOf(error) });
      const step = failure(new CoppiceError("internal", `the onConnect of ${quote(open.target.key)} failed`));
      leg.send(step);
      leg.onStep(step);
      // The other end can bring a `CoppiceError` about, as by breaking the channel, and must not end the program.
      if (!(error instanceof CoppiceError)) reportUncaught(error);
    }
  }

  #checkRoomFor({ id, guest }: Sender): void {
    const { channels, guestChannels } = CHANNEL_LIMITS;
    const legs = this.#legs.get(id)!;
    if (legs.size > channels) throw limitExceeded(`two peers are limited to ${channels} channels`);
    if (!guest || legs.size <= guestChannels) return;
    if ([...legs.keys()].filter((number) => number < 0).length > guestChannels) {
      throw limitExceeded(`a guest is limited to opening ${guestChannels} channels`);
    }
  }

  async #putThrough(near: Leg, caller: PeerId, open: Open): Promise<void> {
    if (open.hops >= MAX_HOPS) throw unreachable(`peer ${open.target.owner} has moved`);
    let abandoned = false;
    near.onStep = (step) => abandoned ||= step.op === "close";
    const hop = await this.nextHop(open.target, new Deadline(this.context));
    if (abandoned) return;
    const far = this.#addLeg(hop, this.#nextNumber++);
    near.onStep = (step) => this.#passOn(step, near, far, hop);
    far.onStep = (step) => this.#passOn(step, far, near, caller);
    far.send({ ...open, hops: open.hops + 1 });
  }

  /** Credit passes from end to end, but a sender that ignores it must not choke the stream to the next peer. */
  #passOn(step: Step, from: Leg, to: Leg, next: PeerId): void {
    // It would be taken for a new channel, in a name of the sender's choosing, if the next peer had just closed this one.
    if (step.op === "open") return;
    if (step.op !== "data") return to.send(step);
    if (this.messenger.streams.get(next)?.queuedBytes! > CHANNEL_LIMITS.passingBytes) {
      const refusal = failure(limitExceeded(`a gateway holds at most 16 MiB of channels for peer ${next}`));
      return [from, to].forEach((leg) => leg.send(refusal));
    }
    // Bytes that arrive are only lent, and these wait for the next batch.
    to.send({ op: "data", data: new Uint8Array(step.data) });
  }

  #channelOn(leg: Leg, peer: PeerId): Channel {
    const backlog = this.#backlogs.get(peer) ?? { bytes: 0, channels: 0 };
    const channel = new Channel(peer, leg, this.context.clock, backlog);
    this.#channels.add(channel);
    this.#backlogs.set(peer, backlog);
    backlog.channels++;
    channel.closed.then(() => {
      this.#channels.delete(channel);
      if (--backlog.channels === 0) this.#backlogs.delete(peer);
    });
    return channel;
  }

  #addLeg(neighbour: PeerId, number: number): Leg {
    const leg: Leg = {
      onStep: () => {},
      send: (step) => {
        if (this.#legs.get(neighbour)?.get(number) !== leg) return;
        if (step.op === "close") this.#removeLeg(neighbour, number);
        this.#post(neighbour, number, step);
      },
    };
    this.#legs.set(neighbour, (this.#legs.get(neighbour) ?? new Map()).set(number, leg));
    return leg;
  }

  #removeLeg(neighbour: PeerId, number: number): void {
    const legs = this.#legs.get(neighbour)!;
    legs.delete(number);
    if (legs.size === 0) this.#legs.delete(neighbour);
  }

  #post(neighbour: PeerId, number: number, step: Step): void {
    const bytes = step.op === "data" ? step.data.length : 0;
    const send = (): void => {
      this.messenger.send(neighbour, CHANNEL, [number, step]);
      if (bytes > BATCHED_BYTES) this.messenger.flushTo(neighbour);
    };
    if (neighbour === this.context.id) this.context.clock.soon(send);
    else if (!this.pacer) send();
    else this.pacer.pace(1 + bytes * COSTS.byte, send);
  }

  /** A channel never skips a message, so it ends where its stream may have lost one. */
  #cut(neighbour: PeerId, error: CoppiceError): void {
    for (const leg of [...this.#legs.get(neighbour)?.values() ?? []]) {
      leg.send(failure(error));
      leg.onStep(failure(error));
    }
  }
}

function failure(error: unknown): Step {
  const code = error instanceof CoppiceError ? error.code : "internal";
  return { op: "close", error: { code, message: messageOf(error).slice(0, LONGEST_ERROR) } };
}
