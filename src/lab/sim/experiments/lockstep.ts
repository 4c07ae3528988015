import { type Address, type PeerId, peerOf } from "../../../../actors/address.ts";
import { compareKeys } from "../../../../actors/labels.ts";
import type { Envelope } from "../../../../actors/messages.ts";
import type { PeerContext } from "../../../base/context.ts";
import { Counters } from "../../../base/counters.ts";
import type { Random } from "../../../base/ports.ts";
import { pick } from "../../../base/random.ts";
import { Scheduler } from "../../../base/scheduler.ts";
import { IN_KEY_ORDER } from "../../../overlay/placement.ts";
import { Ring } from "../../../overlay/ring.ts";
import { type NodeView, viewOf } from "../../../peer/inspect/node-view.ts";
import type { RuleSet } from "../../../runtime/rule-sets.ts";
import { Runtime } from "../../../runtime/runtime.ts";
import { Sweep } from "../../../runtime/sweep.ts";

/** What one period cost. */
export interface Cost {
  /** How many link delays passed until its last message had been dealt with. */
  readonly delays: number;
  /** The messages that nodes received. */
  readonly messages: number;
}

/**
 * The paper's model of time, around the production runtime: every node ticks once, and the period lasts until all that
 * this sets off is over. There is no transport, failure detector or owner, since the paper has none.
 */
export class Lockstep {
  readonly #ring = new Ring(IN_KEY_ORDER);
  readonly #peers = new Map<PeerId, { readonly runtime: Runtime; readonly sweep: Sweep }>();
  readonly #counters = new Counters();
  readonly #tasks: (() => void)[] = [];
  readonly #onLinks: Envelope[] = [];

  /** The peers are home to equal shares of the labels. */
  constructor(rules: RuleSet, peers: number, labels: readonly string[], random: Random) {
    const sorted = labels.toSorted(compareKeys);
    const soon = (task: () => void): void => void this.#tasks.push(task);
    const clock = new Scheduler({ now: () => 0, wall: () => 0, after: () => () => {}, soon }, (error) => {
      throw error;
    });
    for (let i = 0; i < peers; i++) {
      const id = `p${i}`;
      this.#ring.place(id, sorted[Math.floor((i + 0.99) * sorted.length / peers)]);
      // The ids of new nodes are unique only if the sessions are.
      const context = {
        id,
        session: `${id}-`,
        periodMs: 1,
        clock,
        random,
        log() {},
        counters: this.#counters,
      };
      this.#addPeer(context, rules);
    }
  }

  get peers(): PeerId[] {
    return [...this.#peers.keys()];
  }

  get runtimes(): Runtime[] {
    return [...this.#peers.values()].map(({ runtime }) => runtime);
  }

  runtimeOf(address: Address): Runtime {
    return this.#peers.get(peerOf(address))!.runtime;
  }

  nodes(): NodeView[] {
    return [...this.#peers].flatMap(([id, { runtime }]) =>
      runtime.nodes.all().map((node) => viewOf(node, id)).toArray()
    );
  }

  isAtHome({ peer, label }: NodeView): boolean {
    return this.#ring.homeOf(label) === peer;
  }

  runPeriod(): Cost {
    const before = this.#messagesSoFar();
    let delays = 0;
    for (const { sweep } of this.#peers.values()) sweep.runAtOnce();
    for (this.#runTasks(); this.#onLinks.length > 0; this.#runTasks()) {
      delays++;
      for (const envelope of this.#onLinks.splice(0)) this.runtimeOf(envelope.to).post(envelope);
    }
    if (this.#counters.total("node_restarts") > 0) throw new Error("a rule threw");
    return { delays, messages: this.#messagesSoFar() - before };
  }

  #addPeer(context: PeerContext, rules: RuleSet): void {
    const runtime = new Runtime(context, {
      homeOf: (label) => this.#ring.homeOf(label)!,
      isHomeOfRoot: () => this.#ring.homeOf("") === context.id,
      isLive: () => true,
      anyPeer: () => pick(context.random, this.#ring.entries).id,
      send: (_, envelope) => this.#carry(envelope),
    }, rules);
    this.#peers.set(context.id, { runtime, sweep: new Sweep(context, runtime) });
  }

  /** The paper's discovery service is an oracle, so the published rules are charged nothing for it. */
  #carry(envelope: Envelope): void {
    const { type } = envelope.message;
    if (type === "GETEPSILON" || type === "EPSILON") this.runtimeOf(envelope.to).post(envelope);
    else this.#onLinks.push(envelope);
  }

  #runTasks(): void {
    while (this.#tasks.length > 0) for (const task of this.#tasks.splice(0)) task();
  }

  #messagesSoFar(): number {
    const events = this.#counters.byLabel("node_events");
    return this.#counters.total("node_events") - (events.get("TICK") ?? 0) - (events.get("EPSILON") ?? 0);
  }
}
