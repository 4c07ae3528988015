import {
  type AnyActor,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  createActor,
  type InspectionEvent,
} from "xstate";
import { type Address, type Homes, isAbove } from "../../actors/address.ts";
import type { NodeMemory } from "../../actors/node.ts";
import type { NodeEffect } from "../../actors/trie-node/turn.ts";

/** A node as it is now. */
export interface NodeSnapshot {
  readonly state: string;
  readonly memory: NodeMemory;
}

interface Slot {
  state: string;
  memory: NodeMemory;
  /** Null while the node rests as its snapshot. */
  actor: AnyActor | null;
  /** The label under which the index has it, and the next node there. */
  indexedAs: string;
  twin: Slot | null;
}

/** A running actor takes 3.6 KB. Those that rest soon after their last event also die young, which is cheap to collect. */
const MOST_RUNNING = 256;

/** The nodes of one peer. A node runs as an actor only while it gets events. */
export class NodeTable {
  readonly #machine: AnyStateMachine;
  /** Resolving a state is costly, so it is done once for each and not whenever a node wakes. */
  readonly #blankSnapshots: ReadonlyMap<string, AnyMachineSnapshot>;
  readonly #slots = new Map<string, Slot>();
  readonly #byLabel = new Map<string, Slot>();
  /** The last ones to be woken. */
  readonly #woken: Slot[] = [];
  #wakings = 0;
  #effects: NodeEffect[] = [];
  readonly #collect = (effect: NodeEffect): void => void this.#effects.push(effect);

  constructor(machine: AnyStateMachine) {
    // A resting snapshot is whole already. Restoring it would search its context for child actors, which it never has.
    this.#machine = Object.create(machine, { restoreSnapshot: { value: undefined } });
    const states = Object.keys(machine.states).filter((value) => machine.states[value].type !== "final");
    this.#blankSnapshots = new Map(
      states.map((value) => [value, machine.resolveState({ value, context: {} })]),
    );
  }

  get size(): number {
    return this.#slots.size;
  }

  /** Whether a node of this machine can live in that state. */
  hasState(state: string): boolean {
    return this.#blankSnapshots.has(state);
  }

  /** Follows later additions and removals. */
  all(): MapIterator<NodeSnapshot> {
    return this.#slots.values();
  }

  under(prefix: string): IteratorObject<NodeSnapshot> {
    return this.all().filter(({ memory }) => memory.label.startsWith(prefix));
  }

  byId(id: string): NodeSnapshot | undefined {
    return this.#slots.get(id);
  }

  at({ id, label }: Address): NodeSnapshot | undefined {
    const slot = this.#slots.get(id);
    return slot?.memory.label === label ? slot : undefined;
  }

  /** One node, unless twins have yet to merge. */
  labelled(label: string): NodeMemory[] {
    const found: NodeMemory[] = [];
    for (let slot = this.#byLabel.get(label) ?? null; slot; slot = slot.twin) {
      if (slot.memory.label === label) found.push(slot.memory);
    }
    return found;
  }

  /** The node with the longest label that is a prefix of `key` and that `accept` lets pass. */
  nearest(key: string, accept: (node: NodeMemory) => boolean = () => true): NodeMemory | undefined {
    for (let length = key.length; length >= 0; length--) {
      const label = key.slice(0, length);
      const found = this.#byLabel.has(label) ? this.labelled(label).find(accept) : undefined;
      if (found) return found;
    }
  }

  nearestAbove(address: Address, homes: Homes): NodeMemory | undefined {
    return this.nearest(address.label, (node) => isAbove(node, address, homes));
  }

  add(snapshot: NodeSnapshot): void {
    const { state, memory } = snapshot;
    const slot: Slot = { state, memory, actor: null, indexedAs: memory.label, twin: null };
    this.#slots.set(memory.id, slot);
    this.#index(slot);
  }

  remove(id: string): void {
    const slot = this.#slots.get(id);
    if (!slot) return;
    this.rest(id);
    this.#unindex(slot);
    this.#slots.delete(id);
  }

  /**
   * Runs one transition, and returns what it emitted. The names of its guards and actions are added to `rules`, if given.
   * If the actor fails this throws, and the snapshot stays as it was.
   */
  send(id: string, event: { readonly type: string }, rules?: string[]): NodeEffect[] {
    const slot = this.#slots.get(id)!;
    const effects: NodeEffect[] = this.#effects = [];
    const actor = slot.actor ??= this.#wake(slot);
    const inspection = rules && actor.system.inspect((seen) => void rules.push(...rulesIn(seen)));
    actor.send(event);
    inspection?.unsubscribe();
    const snapshot = actor.getSnapshot();
    if (snapshot.status === "error") {
      slot.actor = null;
      throw snapshot.error;
    }
    slot.state = snapshot.value;
    slot.memory = snapshot.context;
    return effects;
  }

  /** Nothing but this table refers to an actor, and it has no timers, so letting go of it is enough. */
  rest(id: string): void {
    const slot = this.#slots.get(id);
    if (slot) slot.actor = null;
  }

  isRunning(id: string): boolean {
    return Boolean(this.#slots.get(id)?.actor);
  }

  /** Replaces a node's snapshot as a memory fault would: the index is not told. */
  overwrite(id: string, { state, memory }: NodeSnapshot): void {
    const slot = this.#slots.get(id);
    if (slot) Object.assign(slot, { state, memory, actor: null });
  }

  /** Files a node under the label that it has now. Returns whether the index was wrong. */
  reindex(id: string): boolean {
    const slot = this.#slots.get(id);
    if (!slot || slot.indexedAs === slot.memory.label) return false;
    this.#unindex(slot);
    this.#index(slot);
    return true;
  }

  #wake(slot: Slot): AnyActor {
    const place = this.#wakings++ % MOST_RUNNING;
    if (this.#woken[place]) this.#woken[place].actor = null;
    this.#woken[place] = slot;
    const { state, memory } = slot;
    const snapshot = { ...this.#blankSnapshots.get(state)!, context: memory };
    const actor = createActor(this.#machine, { snapshot, input: memory });
    actor.on("*", this.#collect);
    // Without an error listener XState rethrows on a timer, which ends the process.
    actor.subscribe(IGNORE_ERRORS);
    return actor.start();
  }

  #index(slot: Slot): void {
    slot.indexedAs = slot.memory.label;
    slot.twin = this.#byLabel.get(slot.indexedAs) ?? null;
    this.#byLabel.set(slot.indexedAs, slot);
  }

  #unindex(slot: Slot): void {
    let before = this.#byLabel.get(slot.indexedAs) ?? null;
    if (before !== slot) {
      while (before && before.twin !== slot) before = before.twin;
      if (before) before.twin = slot.twin;
    } else if (slot.twin) this.#byLabel.set(slot.indexedAs, slot.twin);
    else this.#byLabel.delete(slot.indexedAs);
  }
}

function rulesIn(seen: InspectionEvent): string[] {
  if (seen.type !== "@xstate.microstep") return [];
  return seen._transitions.flatMap(({ guard, actions, target = [] }) =>
    [guard, ...actions, ...target.flatMap(({ entry }) => entry)].filter((name) => typeof name === "string")
  );
}

const IGNORE_ERRORS = { error(): void {} };
