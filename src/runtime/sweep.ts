import { isAtHome } from "../../actors/address.ts";
import { checkShape } from "../../actors/node.ts";
import type { PeerContext } from "../base/context.ts";
import { SWEEP_WORK_PER_PERIOD } from "../base/limits.ts";
import type { NodeSnapshot } from "./node-table.ts";
import type { Runtime } from "./runtime.ts";

const WORK_PER_TURN = 500;
/** A tick costs about this many looks at a quiet node. */
const WORK_PER_TICK = 8;
/** Ticks wait while more messages than this do. They would only add to them, and take the delay for silence. */
const BACKLOG = 500;
/** Past this many stirred nodes, the quiet ones are struck off without waiting for the period to end. */
const CROWDED = 2_000;
const MENDING_SWEEPS = 14;

/** Ticks the nodes that need it. Nothing tells it where a fault is: it looks at every node in turn. */
export class Sweep {
  readonly #continueSoon: () => void;
  #cursor: Iterator<NodeSnapshot>;
  #budget = 0;
  /** How many nodes may yet be visited before the next period. */
  #lapLeft = 0;
  #toTick: string[] = [];
  /** Stirred nodes that were found quiet last period. They rest if they are again. */
  #drowsy = new Set<string>();
  #crowdedAt = CROWDED;
  #mendingSweeps = 0;
  #displaced = new Set<string>();

  constructor(private readonly context: PeerContext, private readonly runtime: Runtime) {
    this.#cursor = runtime.nodes.all();
    this.#continueSoon = context.clock.coalesce(() => this.#work());
    runtime.mailbox.emptied.on(() => {
      if (runtime.stirred.size > this.#crowdedAt) this.#restQuietNodes(() => true);
    });
  }

  get isIdle(): boolean {
    if (this.runtime.isHeld) return true;
    return this.#toTick.length === 0 && (this.#budget <= 0 || this.#lapLeft <= 0);
  }

  /** It has lately found a node under another label than its own, which only corruption does. */
  get isMending(): boolean {
    return this.#mendingSweeps > 0;
  }

  /** The last of a repair waits for ticks. No rule depends on the period's length, so a damaged peer halves its own. */
  runPeriod(): void {
    const { clock, periodMs } = this.context;
    this.run();
    if (this.isMending) clock.after(periodMs / 2, () => this.run());
  }

  /** One period's work. With `flatOut` it covers every node, whatever their number. */
  run(flatOut = false): void {
    const runtime = this.runtime;
    if (runtime.isHeld) return;
    this.#mendingSweeps--;
    runtime.tellRootKeeper({ type: "TICK" });
    runtime.discovery.retryWaiting();

    // On a peer that cannot keep up, the last period's ticks come first.
    if (this.#toTick.length === 0 || flatOut) {
      this.#restQuietNodes((id) => this.#drowsy.has(id));
      this.#toTick = [...runtime.stirred].filter((id) => !this.#drowsy.has(id)).reverse();
    }
    this.#budget = flatOut ? Infinity : SWEEP_WORK_PER_PERIOD;
    this.#lapLeft = runtime.nodes.size;
    // Or the metric would stand still on a healthy peer that hosts nothing.
    if (this.#lapLeft === 0) this.context.counters.add("sweeps");
    this.#work();
  }

  /** A whole lap that yields to nothing. */
  runAtOnce(): void {
    this.run(true);
    while (!this.isIdle) this.#work();
  }

  /** Traffic has met a fault: the rest of this period's lap ignores the budget. */
  hurry(): void {
    this.#budget = Infinity;
    this.#continueSoon();
  }

  /** After the ring changes, nodes that are no longer at home start to move without waiting for their tick. */
  rehome(): void {
    const { nodes, surroundings } = this.runtime;
    const before = this.#displaced;
    const displaced = this.#displaced = new Set();
    for (const { memory } of nodes.all()) if (!isAtHome(memory, surroundings)) displaced.add(memory.id);
    for (const id of displaced) {
      // The rest follow as their parents arrive.
      const parent = nodes.byId(id)?.memory.parent;
      if (!before.has(id) && !(parent && displaced.has(parent.id))) {
        this.runtime.prompt(id, { type: "TICK" });
      }
    }
    this.runtime.discovery.retryWaiting();
  }

  /** Whether a node that is known to be away from home is still here. With `isIn`, one that holds records under such a label. */
  isMovingOut(isIn?: (label: string) => boolean): boolean {
    for (const id of this.#displaced) {
      const node = this.runtime.nodes.byId(id)?.memory;
      if (!node || isAtHome(node, node.peer)) this.#displaced.delete(id);
      else if (!isIn || (node.records.size > 0 && isIn(node.label))) return true;
    }
    return false;
  }

  #restQuietNodes(mayRest: (id: string) => boolean): void {
    const { nodes, stirred } = this.runtime;
    const drowsy = new Set<string>();
    for (const id of stirred) {
      const node = nodes.byId(id);
      if (node && !this.#isQuiet(node)) continue;
      if (node && !mayRest(id)) {
        drowsy.add(id);
        continue;
      }
      nodes.rest(id);
      stirred.delete(id);
    }
    this.#drowsy = drowsy;
    this.#crowdedAt = stirred.size * 2 + CROWDED;
  }

  /** A quiet node gets no event that could show it to be broken, so the look at it has to. */
  #isQuiet(node: NodeSnapshot): boolean {
    try {
      checkShape(node.memory);
      return this.runtime.rules.isQuiet(node.state, node.memory);
    } catch (error) {
      this.runtime.restart(node.memory.id, error);
      return false;
    }
  }

  #work(): void {
    const { mailbox } = this.runtime;
    // It never stops altogether, since messages that go round for ever are among the things that it ends.
    const most = mailbox.size > BACKLOG ? WORK_PER_TICK : WORK_PER_TURN;
    for (let work = 0; work < most && !this.isIdle; work++) {
      const id = this.#toTick.pop();
      work += id === undefined ? this.#visitNext() : this.#tick(id);
    }
    if (!this.isIdle) this.#continueSoon();
  }

  #reindex(id: string): boolean {
    const wasMisfiled = this.runtime.nodes.reindex(id);
    if (wasMisfiled) this.#mendingSweeps = MENDING_SWEEPS;
    return wasMisfiled;
  }

  /** Returns the work done. */
  #tick(id: string): number {
    const node = this.runtime.nodes.byId(id)?.memory;
    if (!node) return 0;
    this.#reindex(id);
    if (!isAtHome(node, node.peer)) this.#displaced.add(id);
    this.runtime.prompt(id, { type: "TICK" });
    return WORK_PER_TICK;
  }

  /** Returns the work done beyond the visit itself. */
  #visitNext(): number {
    const runtime = this.runtime;
    const next = this.#cursor.next();
    if (next.done) {
      this.#cursor = runtime.nodes.all();
      this.context.counters.add("sweeps");
      if (runtime.nodes.size === 0) this.#lapLeft = 0;
      return 0;
    }
    const seemsQuiet = this.#isQuiet(next.value);
    const { memory } = next.value;
    const extra = Math.max(0, memory.records.size - 1);
    this.#lapLeft--;
    this.#budget -= 1 + extra;

    const misfiled = this.#reindex(memory.id);
    const quiet = seemsQuiet && !misfiled;
    if (quiet) runtime.tops.delete(memory.id);
    else runtime.placeAmongTops(memory);
    runtime.listener.swept?.(memory);
    if (!quiet && (!runtime.stirred.has(memory.id) || this.#drowsy.has(memory.id))) {
      // Faults come in company.
      this.#budget = Infinity;
      return extra + this.#tick(memory.id);
    }
    return extra;
  }
}
