import { CoppiceError, notFound } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { pick, sample } from "../../base/random.ts";
import type { Channels, Contents } from "../model/channels.ts";
import { requireAllowed } from "../model/schemas.ts";
import type { Envelope, Firing, Process } from "../model/types.ts";
import { DUPLICATION, LOSS } from "../sim/rounds.ts";
import type { Driver, Site } from "./site.ts";
import { type ChannelState, DELIVER, type Delivery } from "./wire.ts";

interface Outbox {
  readonly sender: number;
  readonly to: number;
  contents: Contents;
  /** Until it is acknowledged, there is no telling whether what is sent meanwhile finds room. */
  onItsWay: {
    readonly delivery: Omit<Delivery, "time">;
    readonly sentMeanwhile: { envelope: Envelope; time: number }[];
  } | null;
  isBusy: boolean;
}

/** Past this a process does not tick, so that a peer which is gone costs no more memory. */
const MOST_SENT_MEANWHILE = 100;

/**
 * Runs processes that pass messages. A channel is kept by its sender's peer, and has one message on the network at a
 * time, so that its capacity and its order are those that were checked. It loses and duplicates if its rules allow.
 */
export class Outboxes implements Driver {
  readonly #channels: Channels;
  /** Both by sender and receiver. */
  readonly #outboxes = new Map<string, Outbox>();
  readonly #lastReceipts = new Map<string, { readonly ticket: number; readonly time: number }>();
  /** Each waits until nothing from its process is on the network. */
  #faults: { readonly process: Process; readonly garbage: Contents }[] = [];
  #tickets = 0;

  constructor(private readonly site: Site, inFlight: readonly Envelope[]) {
    this.#channels = site.model.channels!;
    for (const envelope of inFlight) {
      const sender = envelope.from ?? envelope.to;
      if (site.processes.has(sender)) this.#post(sender, envelope, 0);
    }
  }

  get knownUntil(): number {
    return this.site.journal.now();
  }

  runRound(): Promise<void> {
    const { site, site: { context, model, processes } } = this;
    this.#faults = this.#faults.filter(({ process, garbage }) => !this.#strike(process, garbage));
    for (const id of sample(context.random, [...processes.keys()], processes.size)) {
      if (
        this.#outboxesOf(id).some(({ onItsWay }) =>
          onItsWay && onItsWay.sentMeanwhile.length > MOST_SENT_MEANWHILE
        )
      ) continue;
      const firing = site.guard(() => model.takeTurn(processes.get(id)!, () => processes.get(id)!));
      if (firing) this.#apply(firing, null);
    }
    for (const outbox of this.#outboxes.values()) {
      if (!outbox.isBusy) context.clock.spawn(this.#empty(outbox));
    }
    return Promise.resolve();
  }

  /** Gives the time of the receipt. A message that is sent again, because that was lost, is not received again. */
  receive({ sender, ticket, time, envelope, isCopy }: Delivery): number {
    const { site, site: { model, processes, journal } } = this;
    if (!processes.has(envelope.to)) throw notFound("that process is on another peer");
    const channel = `${sender} ${envelope.to}`;
    if (this.#lastReceipts.get(channel)?.ticket !== ticket) {
      journal.hear(time);
      const firing = site.guard(() => {
        requireAllowed(model, { processes: [], inFlight: [envelope] });
        return model.receive(processes.get(envelope.to)!, envelope);
      });
      this.#lastReceipts.set(channel, { ticket, time: this.#apply(firing, isCopy ? null : sender) });
    }
    return this.#lastReceipts.get(channel)!.time;
  }

  channels(sender?: number): ChannelState[] {
    return (sender === undefined ? [...this.#outboxes.values()] : this.#outboxesOf(sender)).map(stateOf);
  }

  corrupt(process: Process, random: Random): void {
    const { model } = this.site;
    const routes = model.protocol.faults
      ? []
      : model.routes.filter(({ from, to }) => (from ?? to) === process.id);
    const garbage = routes.flatMap((route) => this.#channels.drawGarbage(model.envelopesOn(route), random));
    this.#faults.push({ process, garbage });
  }

  #outboxesOf(sender: number): Outbox[] {
    return [...this.#outboxes.values()].filter((outbox) => outbox.sender === sender);
  }

  /** False if it has to wait. */
  #strike(process: Process, garbage: Contents): boolean {
    const outboxes = this.#outboxesOf(process.id);
    if (outboxes.some(({ onItsWay }) => onItsWay)) return false;
    if (!this.site.model.protocol.faults) { for (const outbox of outboxes) outbox.contents = []; }
    for (const envelope of garbage) this.#post(process.id, envelope, 0);
    this.site.corrupted(process);
    return true;
  }

  #apply(firing: Firing, takenFrom: number | null): number {
    const { after, sent } = firing;
    this.site.processes.set(after.id, after);
    const time = this.site.journal.add({ type: "move", firings: [firing], takenFrom });
    for (const envelope of sent) this.#post(after.id, envelope, time);
    return time;
  }

  #post(sender: number, envelope: Envelope, time: number): void {
    const { to } = envelope;
    const outbox = this.#outboxes.get(`${sender} ${to}`) ??
      { sender, to, contents: [], onItsWay: null, isBusy: false };
    this.#outboxes.set(`${sender} ${to}`, outbox);
    if (outbox.onItsWay) outbox.onItsWay.sentMeanwhile.push({ envelope, time });
    else outbox.contents = this.#channels.with(outbox.contents, envelope);
  }

  /** Sends as many as it holds now. What they cause waits for the next round, which keeps the pace. */
  async #empty(outbox: Outbox): Promise<void> {
    const awaitsFault = (): boolean => this.#faults.some(({ process }) => process.id === outbox.sender);
    outbox.isBusy = true;
    try {
      for (let left = outbox.contents.length; left > 0 && (outbox.onItsWay || !awaitsFault()); left--) {
        await this.#sendOne(outbox);
      }
    } catch (error) {
      // The receiver has not started yet, has stopped, or is out of reach. The next round tries again.
      if (!(error instanceof CoppiceError)) throw error;
    } finally {
      outbox.isBusy = false;
    }
  }

  async #sendOne(outbox: Outbox): Promise<void> {
    const { site, site: { context: { random }, plan, journal } } = this;
    const channels = this.#channels;
    const isLost = !outbox.onItsWay && channels.rules.loses && random() < LOSS;
    const { delivery, sentMeanwhile } = outbox.onItsWay ??= {
      delivery: {
        sender: outbox.sender,
        ticket: this.#tickets++,
        envelope: pick(random, channels.heads(outbox.contents)),
        isCopy: !isLost && channels.rules.duplicates && random() < DUPLICATION,
      },
      sentMeanwhile: [],
    };
    const leftAt = isLost
      ? 0
      : await site.call(plan.hosts[outbox.to], DELIVER, { ...delivery, time: journal.now() });
    journal.hear(leftAt);

    const post = (contents: Contents, wasBefore: boolean): Contents =>
      sentMeanwhile.filter(({ time }) => (time < leftAt) === wasBefore)
        .reduce((contents, { envelope }) => channels.with(contents, envelope), contents);
    const before = post(outbox.contents, true);
    outbox.contents = post(delivery.isCopy ? before : channels.without(before, delivery.envelope), false);
    outbox.onItsWay = null;
    journal.add({ type: "channel", channels: [stateOf(outbox)] });
  }
}

function stateOf({ sender, to, contents, onItsWay }: Outbox): ChannelState {
  return { sender, to, contents: onItsWay ? null : [...contents] };
}
