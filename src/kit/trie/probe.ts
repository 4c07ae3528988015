/** Runs one step on the production runtime, and notes what comes of it. */
import { type Address, peerOf } from "../../../actors/address.ts";
import { Children } from "../../../actors/children.ts";
import type { Envelope } from "../../../actors/messages.ts";
import { heardFrom, newMemory, type NodeMemory, type Surroundings } from "../../../actors/node.ts";
import { RecordSet } from "../../../actors/record-set.ts";
import { Counters } from "../../base/counters.ts";
import { Scheduler } from "../../base/scheduler.ts";
import type { RuleSet } from "../../runtime/rule-sets.ts";
import { Runtime } from "../../runtime/runtime.ts";
import { addressAt, codeOf, familyAt, PEERS } from "./addresses.ts";
import { type Catalog, imageOf, type LetterEntry, letterOf, NOBODY, type NodeEntry } from "./catalog.ts";
import type { Layout } from "./layout.ts";
import { ABSENT, type Answer, HAS_AS_PARENT, LISTS_AS_CHILD, type Question } from "./questions.ts";

export interface Sent {
  readonly letter: LetterEntry;
  /** Counted from that of the message that caused it, unless it starts afresh. */
  readonly depth: number;
  readonly startsAfresh: boolean;
  readonly waitsForRoot: boolean;
}

export interface Outcome {
  /** The node that had the event, or that the step started. Null if there is none, or it has stopped. */
  readonly node: NodeEntry | null;
  readonly sent: readonly Sent[];
  readonly minted: readonly number[];
  readonly threw: boolean;
}

/** Always gives the same answer to the same question. */
export type Ask = (question: Question) => Answer;

/** Messages are delivered at this depth, so that those which follow on can be told from those which start afresh. */
const DEPTH = 100;

/** A peer's runtime, whose messages go nowhere. */
class Isolated extends Runtime {
  readonly posted: Envelope[] = [];

  override post(envelope: Envelope): void {
    this.posted.push(envelope);
  }

  /** Gives the node an id that the checker can number. */
  override found(label: string): Address {
    const { state, memory } = this.nodes.byId(super.found(label).id)!;
    const address = this.surroundings.mint(label);
    this.nodes.remove(memory.id);
    this.nodes.add({ state, memory: { ...memory, ...address } });
    return address;
  }

  /** Only reads use the tops. */
  override placeAmongTops(): void {}
}

export class Probe {
  readonly #counters = new Counters();
  #runtime: Isolated;
  #ask: Ask = () => NOBODY;
  #self = NOBODY;
  #minted: number[] = [];
  #bystanders: string[] = [];

  constructor(
    private readonly peer: number,
    private readonly layout: Layout,
    private readonly rules: RuleSet,
    private readonly catalog: Catalog,
  ) {
    this.#runtime = this.#newRuntime();
  }

  isQuiet(node: NodeEntry, ask: Ask): boolean {
    this.#begin(node.address, node, ask);
    const [{ state, memory }] = this.#runtime.nodes.all();
    return this.rules.isQuiet(state, memory);
  }

  tick(node: NodeEntry, ask: Ask): Outcome {
    this.#begin(node.address, node, ask);
    return this.#outcomeOf(() => this.#runtime.prompt(this.#addressAt(node.address).id, { type: "TICK" }));
  }

  deliver(entry: LetterEntry, node: NodeEntry | undefined, ask: Ask): Outcome {
    const letter = letterOf(entry);
    this.#begin(entry.to, node, ask);
    // These are the ones that can reach discovery.
    if (!node && (entry.to === NOBODY || letter.message.type === "GONE")) this.#addBystanders();
    return this.#outcomeOf(() => {
      this.#runtime.mailbox.post({ ...letter, depth: DEPTH });
      this.#runtime.mailbox.drain();
    });
  }

  /** Ticks the root's keeper, which has found no root in the last `rootless` sweeps. */
  tickKeeper(rootless: number, ask: Ask): Outcome {
    this.#runtime = this.#newRuntime();
    this.#begin(NOBODY, undefined, ask);
    for (let i = 0; i < rootless; i++) this.#runtime.tellRootKeeper({ type: "TICK" });
    this.#addBystanders();
    return this.#outcomeOf(() => this.#runtime.tellRootKeeper({ type: "TICK" }));
  }

  #begin(self: number, node: NodeEntry | undefined, ask: Ask): void {
    const { nodes, surroundings } = this.#runtime;
    [this.#self, this.#ask, this.#minted, this.#bystanders] = [self, ask, [], []];
    for (const { memory } of nodes.all()) nodes.remove(memory.id);
    if (!node) return;
    const { state, children, records, ...image } = imageOf(node);
    const memory = {
      ...newMemory(image, null, surroundings),
      ...image,
      children: new Children(image.label, children),
      records: new RecordSet(records),
    };
    nodes.add({ state, memory });
  }

  /** Discovery goes by the addresses of the peer's nodes alone. */
  #addBystanders(): void {
    const { nodes, surroundings } = this.#runtime;
    for (const character of this.#ask({ kind: "roster", peer: this.peer }) as string) {
      const address = this.#addressAt(character.charCodeAt(0));
      nodes.add({ state: "orphan", memory: newMemory(address, null, surroundings) });
      this.#bystanders.push(address.id);
    }
  }

  #outcomeOf(step: () => void): Outcome {
    const { catalog } = this;
    const { nodes, posted, discovery } = this.#runtime;
    const restarts = this.#counters.total("node_restarts");
    step();
    const atOnce = posted.length;
    discovery.retryWaiting();
    const sent = posted.splice(0).map((envelope, i): Sent => {
      const [startsAfresh, waitsForRoot] = [envelope.depth < DEPTH, i >= atOnce];
      const depth = envelope.depth - (startsAfresh ? 0 : DEPTH) - (waitsForRoot ? 1 : 0);
      return { letter: catalog.letter(envelope), depth, startsAfresh, waitsForRoot };
    });
    const left = nodes.all().find(({ memory }) => !this.#bystanders.includes(memory.id));
    const node = left && catalog.node({
      ...left.memory,
      state: left.state,
      children: left.memory.children.toArray(),
      records: left.memory.records.toArray(),
    });
    const threw = this.#counters.total("node_restarts") > restarts;
    return { node: node ?? null, sent, minted: this.#minted, threw };
  }

  #newRuntime(): Isolated {
    const { layout, peer } = this;
    const id = PEERS[peer];
    const clock = new Scheduler(
      { now: () => 0, wall: () => 0, after: () => () => {}, soon() {} },
      (error) => {
        throw error;
      },
    );
    const context = {
      id,
      session: "",
      periodMs: 1,
      clock,
      random: () => 0,
      log() {},
      counters: this.#counters,
    };
    const runtime = new Isolated(context, {
      homeOf: (label) => layout.homeOf(label),
      isHomeOfRoot: () => layout.homeOf("") === id,
      isLive: () => true,
      anyPeer: () => id,
      send() {},
    }, this.rules);
    const asking: Partial<Surroundings> = {
      local: (address) => this.#local(address),
      nearestAbove: (address) => {
        const nearest = this.#ask({ kind: "nearestAbove", self: codeOf(address) }) as number;
        return nearest === NOBODY ? undefined : this.#addressAt(nearest);
      },
      mint: (label) => {
        const family = familyAt(layout.labels.indexOf(label), layout.away.includes(label) ? 1 : 0);
        const code = this.#ask({ kind: "mint", family, earlier: [...this.#minted] }) as number;
        this.#minted.push(code);
        return this.#addressAt(code);
      },
    };
    Object.assign(runtime.surroundings, asking);
    return runtime;
  }

  /** Of another node, the rules see only its edges to this one. A rule that looked further would throw. */
  #local(address: Address): NodeMemory | undefined {
    if (peerOf(address) !== PEERS[this.peer]) return undefined;
    if (codeOf(address) === this.#self) return this.#runtime.nodes.at(address)?.memory;
    const edges = this.#ask({ kind: "edges", self: this.#self, other: codeOf(address) }) as number;
    if (edges === ABSENT) return undefined;
    const self = heardFrom(this.#addressAt(this.#self));
    const visible: Partial<NodeMemory> = {
      parent: edges & HAS_AS_PARENT ? self : null,
      children: new Children(address.label, edges & LISTS_AS_CHILD ? [{ ...self, unborn: false }] : []),
    };
    return new Proxy(visible as NodeMemory, {
      get(memory, field: keyof NodeMemory): unknown {
        if (field in memory) return memory[field];
        throw new Error(`the checker does not show a neighbour's ${field}`);
      },
    });
  }

  #addressAt(code: number): Address {
    return addressAt(code, this.layout.labels);
  }
}
