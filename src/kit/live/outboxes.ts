import { notFound } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { pick, sample } from "../../base/random.ts";
import type { Channels, Contents } from "../model/channels.ts";
import { requireAllowed } from "../model/schemas.ts";
import type { Envelope, Firing, Process } from "../model/types.ts";
import { DUPLICATION, LOSS } from "../sim/rounds.ts";
import type { Driver, Site } from "./site.ts";
import { DELIVER } from "./wire.ts";

interface Outbox {
  readonly sender: number;
  waiting: Contents;
  /** Sent, and not yet acknowledged. It still takes up a place. */
  onItsWay: { readonly envelope: Envelope; readonly ticket: number } | null;
  isBusy: boolean;
}

/**
 * Runs processes that pass messages. A channel is kept by its sender's peer, and has one message on the network at a
 * time, so that its capacity and its order are those that were checked. It loses and duplicates if its rules allow.
 */
export class Outboxes implements Driver {
  readonly #channels: Channels;
  /** Both by sender and receiver. */
  readonly #outboxes = new Map<string, Outbox>();
  readonly #lastDelivered = new Map<string, number>();
  #tickets = 0;

  constructor(private readonly site: Site, inFlight: readonly Envelope[]) {
    this.#channels = site.model.channels!;
    for (const envelope of inFlight) {
      const sender = envelope.from ?? envelope.to;
      if (site.processes.has(sender)) this.#post(sender, envelope);
    }
  }

  runRound(): Promise<void> {
    const { site, site: { context, model, processes } } = this;
    for (const id of sample(context.random, [...processes.keys()], processes.size)) {
      const firing = site.guard(() => model.takeTurn(processes.get(id)!, () => processes.get(id)!));
      if (firing) this.#apply(firing);
    }
    for (const outbox of this.#outboxes.values()) {
      if (!outbox.isBusy) context.clock.spawn(this.#empty(outbox));
    }
    return Promise.resolve();
  }

  /** A message that is sent again, because its acknowledgement was lost, is not received again. */
  receive(sender: number, ticket: number, time: number, envelope: Envelope): void {
    const { site, site: { model, processes, journal } } = this;
    if (!processes.has(envelope.to)) throw notFound("that process is on another peer");
    site.guard(() => requireAllowed(model, { processes: [], inFlight: [envelope] }));
    const channel = `${sender} ${envelope.to}`;
    if (this.#lastDelivered.get(channel) === ticket) return;
    this.#lastDelivered.set(channel, ticket);
    journal.hear(time);
    this.#apply(site.guard(() => model.receive(processes.get(envelope.to)!, envelope)));
  }

  inFlight(): Envelope[] {
    return [...this.#outboxes.values()].flatMap((
      { onItsWay, waiting },
    ) => [...onItsWay ? [onItsWay.envelope] : [], ...waiting]);
  }

  get knownUntil(): number {
    return this.site.journal.now();
  }

  corrupt(process: Process, random: Random): void {
    const { model } = this.site;
    const { id } = process;
    for (const outbox of this.#outboxes.values()) if (outbox.sender === id) outbox.waiting = [];
    for (const route of model.routes.filter(({ from, to }) => (from ?? to) === id)) {
      const garbage = this.#channels.drawGarbage(model.envelopesOn(route), random);
      for (const envelope of garbage) this.#post(id, envelope);
    }
    this.site.corrupted(process);
  }

  #apply(firing: Firing): void {
    const { after, sent } = firing;
    this.site.processes.set(after.id, after);
    const posted = sent.filter((envelope) => this.#post(after.id, envelope));
    this.site.journal.add({ type: "move", firings: [firing], posted, removed: [] });
  }

  /** False if the channel is full, or has that message already. */
  #post(sender: number, envelope: Envelope): boolean {
    const channel = `${sender} ${envelope.to}`;
    const outbox = this.#outboxes.get(channel) ?? { sender, waiting: [], onItsWay: null, isBusy: false };
    this.#outboxes.set(channel, outbox);
    const { waiting, onItsWay } = outbox;
    if (onItsWay && waiting.length + 1 >= this.#channels.rules.capacity) return false;
    outbox.waiting = this.#channels.with(waiting, envelope);
    return outbox.waiting !== waiting;
  }

  /** Sends as many as it holds now. What they cause waits for the next round, which keeps the pace. */
  async #empty(outbox: Outbox): Promise<void> {
    outbox.isBusy = true;
    try {
      for (let left = outbox.waiting.length + Number(!!outbox.onItsWay); left > 0; left--) {
        await this.#sendOne(outbox);
      }
    } finally {
      outbox.isBusy = false;
    }
  }

  async #sendOne(outbox: Outbox): Promise<void> {
    const { site, site: { context: { random }, plan, journal } } = this;
    const { loses, duplicates } = this.#channels.rules;
    if (!outbox.onItsWay) {
      const envelope = pick(random, this.#channels.heads(outbox.waiting));
      if (!envelope) return;
      outbox.waiting = this.#channels.without(outbox.waiting, envelope);
      outbox.onItsWay = { envelope, ticket: this.#tickets++ };
    }
    const { envelope, ticket } = outbox.onItsWay;
    if (!(loses && random() < LOSS)) {
      await site.call(plan.hosts[envelope.to], DELIVER, {
        sender: outbox.sender,
        ticket,
        time: journal.now(),
        envelope,
      });
    }
    const isDuplicated = duplicates && random() < DUPLICATION;
    outbox.onItsWay = isDuplicated ? { envelope, ticket: this.#tickets++ } : null;
    if (!isDuplicated) journal.add({ type: "move", firings: [], posted: [], removed: [envelope] });
  }
}
