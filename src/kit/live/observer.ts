import type { PeerId } from "../../../actors/address.ts";
import type { Contents } from "../model/channels.ts";
import { Judge, type Scene } from "../model/judge.ts";
import type { Model } from "../model/model.ts";
import { requireAllowed } from "../model/schemas.ts";
import type { Envelope, Firing, Process } from "../model/types.ts";
import { isSame } from "../model/values.ts";
import type { ChannelState, Entry } from "./wire.ts";

/**
 * `unsafe` and `relapsed`, which is to have left the legitimate states, last until the next fault. `unassumed` is a
 * state that the protocol makes no promise about.
 */
export const LIVE_STANDINGS = ["legitimate", "illegitimate", "unsafe", "relapsed", "unassumed"] as const;

/** Since the start or the last fault. Times are the run's, in ms. */
export interface Verdict {
  readonly standing: typeof LIVE_STANDINGS[number];
  readonly began: number;
  readonly moves: number;
  /** When it became legitimate, and after how many of those moves. Null unless it is. */
  readonly recovered: { readonly at: number; readonly moves: number } | null;
}

const FIRINGS_KEPT = 20;

/**
 * Merges the peers' journals into one order, and judges each state along it. So it sees only states that the system
 * could have been in at one instant, which a poll of the peers would not.
 */
export class Observer implements Scene {
  readonly processes: Process[] = [];
  /** Null until it knows the whole state. */
  verdict: Verdict | null = null;
  /** How far it has got. */
  time = 0;
  faults = 0;
  /** The newest last. */
  recent: readonly Firing[] = [];

  readonly #judge: Judge;
  readonly #unapplied: Map<PeerId, Entry[]>;
  readonly #heardUntil = new Map<PeerId, number>();
  readonly #unseen: Set<PeerId>;
  readonly #changedAt: number[] = [];
  /** By sender and receiver. Null for one that had a message on the network when it was first seen. */
  readonly #channels = new Map<string, Contents | null>();
  #history: unknown = null;

  constructor(private readonly model: Model, peers: readonly PeerId[]) {
    this.#judge = new Judge(model);
    this.#unapplied = new Map(peers.map((peer) => [peer, []]));
    this.#unseen = new Set(peers);
  }

  enabled(): number[] {
    const { model, processes } = this;
    return processes.filter((process) => model.takeTurn(process, (id) => processes[id])).map(({ id }) => id);
  }

  inFlight(): Envelope[] {
    return [...this.#channels.values()].flatMap((contents) => contents ?? []);
  }

  hear(peer: PeerId, entries: readonly Entry[]): void {
    this.#unapplied.get(peer)!.push(...entries);
    this.#heardUntil.set(peer, entries.at(-1)?.time ?? -1);
  }

  /** As far as every peer has been heard. */
  advance(): void {
    const until = Math.min(...[...this.#unapplied.keys()].map((peer) => this.#heardUntil.get(peer) ?? -1));
    const due = [...this.#unapplied].flatMap(([peer, entries]) =>
      entries.splice(0, entries.findLastIndex(({ time }) => time <= until) + 1).map((entry) => ({
        peer,
        entry,
      }))
    );
    for (const { peer, entry } of due.sort((a, b) => a.entry.time - b.entry.time)) {
      this.time = entry.time;
      this.#apply(peer, entry);
      if (this.verdict) {
        this.verdict = this.#judgeNext(this.verdict, entry.type === "move" ? entry.firings : []);
      } else if (this.#unseen.size === 0 && ![...this.#channels.values()].includes(null)) {
        this.verdict = this.#judgeFirst();
      }
    }
  }

  #apply(peer: PeerId, entry: Entry): void {
    switch (entry.type) {
      case "move":
        this.#setProcesses(entry.firings.map(({ after }) => after), entry.time);
        this.recent = [...this.recent, ...entry.firings].slice(-FIRINGS_KEPT);
        return this.#passMessages(entry);
      case "channel":
        return this.#setChannels(entry.channels);
      case "fault":
        [this.verdict, this.faults] = [null, this.faults + 1];
        this.#setProcesses([entry.process], entry.time);
        return this.#setChannels(entry.channels);
      case "state":
        this.#setProcesses(entry.processes, entry.knownUntil);
        if (this.#unseen.delete(peer)) this.#setChannels(entry.channels);
    }
  }

  #setProcesses(processes: readonly Process[], asOf: number): void {
    requireAllowed(this.model, { processes, inFlight: [] });
    for (const process of processes.filter(({ id }) => !(this.#changedAt[id] > asOf))) {
      [this.processes[process.id], this.#changedAt[process.id]] = [process, asOf];
    }
  }

  #setChannels(channels: readonly ChannelState[]): void {
    requireAllowed(this.model, {
      processes: [],
      inFlight: channels.flatMap(({ contents }) => contents ?? []),
    });
    for (const { sender, to, contents } of channels) this.#channels.set(`${sender} ${to}`, contents);
  }

  #passMessages({ firings: [{ after, received, sent }], takenFrom }: Entry & { type: "move" }): void {
    const { channels } = this.model;
    if (!channels) return;
    requireAllowed(this.model, { processes: [], inFlight: sent });
    const change = (channel: string, changed: (contents: Contents) => Contents): void => {
      const contents = this.#channels.get(channel);
      if (contents !== null) this.#channels.set(channel, changed(contents ?? []));
    };
    if (takenFrom !== null) {
      change(
        `${takenFrom} ${after.id}`,
        (held) => channels.without(held, held.find((it) => isSame(it, received))!),
      );
    }
    for (const envelope of sent) {
      change(`${after.id} ${envelope.to}`, (held) => channels.with(held, envelope));
    }
  }

  #judgeFirst(): Verdict {
    this.#history = this.#judge.firstHistory(this);
    const standing = this.#judge.isStart(this) ? "illegitimate" : "unassumed";
    return this.#judgeNext({ standing, began: this.time, moves: 0, recovered: null }, []);
  }

  #judgeNext(last: Verdict, firings: readonly Firing[]): Verdict {
    if (last.standing === "unsafe" || last.standing === "relapsed") return last;
    this.#history = this.#judge.nextHistory(this, this.#history, firings);
    const [now, moves] = [this.#judge.standingOf(this, this.#history), last.moves + firings.length];
    if (now === "legitimate") {
      return { ...last, standing: now, moves, recovered: last.recovered ?? { at: this.time, moves } };
    }
    const standing = last.standing === "unassumed"
      ? "unassumed"
      : last.recovered && now !== "unsafe"
      ? "relapsed"
      : now;
    return { ...last, standing, moves, recovered: null };
  }
}
