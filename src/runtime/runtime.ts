import { type Actor, createActor } from "xstate";
import { type Address, addressOf, peerAddress, type PeerId, peerOf } from "../../actors/address.ts";
import {
  type Envelope,
  type Gone,
  isOfWave,
  isRequest,
  isWaveMessage,
  type Message,
  type Read,
  type Request,
} from "../../actors/messages.ts";
import { newMemory, type NodeMemory, parentAgrees, type Surroundings } from "../../actors/node.ts";
import type { PublishedEvent } from "../../actors/published/rules.ts";
import type { RecordRef } from "../../actors/record.ts";
import { RecordSet } from "../../actors/record-set.ts";
import { type RootEvent, rootKeeper } from "../../actors/root-keeper.ts";
import { stepToward } from "../../actors/routing.ts";
import type { NodeEffect, NodeEvent } from "../../actors/trie-node/turn.ts";
import type { Wave } from "../../actors/wave.ts";
import type { PeerContext } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import { Topic } from "../base/topic.ts";
import type { Discovery } from "./discovery.ts";
import { Mailbox } from "./mailbox.ts";
import type { Neighbourhood } from "./neighbourhood.ts";
import { NodeTable } from "./node-table.ts";
import { COPPICE_RULES, type RuleSet } from "./rule-sets.ts";

/** What the runtime tells the layer above it. */
export interface NodeListener {
  /** A node has gained, changed or lost these. */
  recordsChanged(records: readonly RecordRef[]): void;
  /** The sweep is passing this node, so what else is known of it can be checked. */
  swept(node: NodeMemory): void;
  /** A wave has checked the node with this id. */
  checked(wave: Wave, node: string): void;
  /** A wave's message has come to the peer itself, and not to a node. */
  waveArrived(envelope: Envelope): void;
}

type AnyEvent = NodeEvent | PublishedEvent;

export interface Transition {
  readonly node: Address;
  readonly event: AnyEvent;
  /** The guards and actions that it took. Only named during a held step. */
  readonly rules: readonly string[];
  readonly from: string;
  readonly to: string;
  readonly effects: readonly NodeEffect[];
}

const MAX_REPAIR_DEPTH = 200;
/** A legal request can climb and descend the longest name: 1,024 hops. */
const MAX_REQUEST_DEPTH = 1224;

/** Gives nodes what their rules assume: mailboxes, `GONE`, and a way to find each other. */
export class Runtime {
  readonly nodes: NodeTable;
  readonly mailbox: Mailbox;
  readonly discovery: Discovery;
  readonly surroundings: Surroundings;
  /** The nodes that had an event since they were last found quiet. */
  readonly stirred = new Set<string>();
  /** The nodes that no local parent leads to. Every other node here is reached from one of these. */
  readonly tops = new Set<string>();

  readonly readEnded = new Topic<[read: Read, at: NodeMemory | null]>();
  readonly transitioned = new Topic<[Transition]>();

  readonly #rootKeeper: Actor<typeof rootKeeper>;
  #minted = 0;

  constructor(
    private readonly context: PeerContext,
    private readonly peers: Neighbourhood,
    readonly rules: RuleSet = COPPICE_RULES,
    readonly listener: Partial<NodeListener> = {},
  ) {
    this.nodes = new NodeTable(rules.machine);
    this.discovery = new rules.Discovery(context, this, peers);
    this.mailbox = new Mailbox(context.clock, (envelope) => this.#deliver(envelope));
    this.surroundings = {
      homeOf: (label) => peers.homeOf(label),
      anyPeer: () => peers.anyPeer(),
      mint: (label, at = peers.homeOf(label)) => this.#mint(at, label),
      local: (address) => this.nodes.at(address)?.memory,
      nearestAbove: (address) => this.nodes.nearestAbove(address, peers),
      now: () => context.clock.now(),
    };
    const lacksRoot = (): boolean =>
      rules.rootsAtHome && !this.isHeld && peers.isHomeOfRoot() && this.nodes.labelled("").length === 0;
    this.#rootKeeper = createActor(rootKeeper, { input: { lacksRoot } }).start();
    this.#rootKeeper.on("foundRoot", () => {
      this.found("");
      this.discovery.retryWaiting();
    });
  }

  get isHeld(): boolean {
    return this.mailbox.isHeld;
  }

  /** Starts a request at the given node, or else at the nearest one above its key on this peer. */
  submit(request: Request, entry: Address = peerAddress(this.context.id)): void {
    const envelope = { from: peerAddress(this.context.id), to: entry, depth: 0, message: request };
    if (peerOf(entry) === this.context.id) this.mailbox.admit(envelope);
    else this.post(envelope);
  }

  post(envelope: Envelope): void {
    if (!(envelope.depth >= 0 && envelope.depth < depthLimitOf(envelope.message))) {
      return this.context.counters.add("letters_expired");
    }
    const peer = peerOf(envelope.to);
    if (peer === this.context.id) this.mailbox.post(envelope);
    else if (this.peers.isLive(peer)) this.peers.send(peer, envelope);
    else this.#bounce(envelope);
  }

  /** Gives a node an event that no message caused. */
  prompt(id: string, event: NodeEvent): void {
    if (this.nodes.byId(id) && !this.isHeld) this.#step(id, event, null);
  }

  /** Tells the nodes with a neighbour on this peer what their next message to it would. */
  notifyOfDeath(dead: PeerId): void {
    for (const id of this.stirred) {
      const node = this.nodes.byId(id)?.memory;
      if (!node) continue;
      for (const neighbour of [...node.children.toArray(), ...node.parent ? [node.parent] : []]) {
        if (peerOf(neighbour) !== dead) continue;
        const message: Gone = { type: "GONE", returned: null };
        this.post({ from: addressOf(neighbour), to: addressOf(node), depth: 0, message });
      }
    }
  }

  tellRootKeeper(event: RootEvent): void {
    this.#rootKeeper.send(event);
  }

  /** Starts a node here that has no neighbours. */
  found(label: string): Address {
    const node = this.#mint(this.context.id, label);
    this.context.counters.add("node_changes", "created");
    this.nodes.add({
      state: label === "" ? "root" : "orphan",
      memory: newMemory(node, null, this.surroundings),
    });
    this.stirred.add(node.id);
    this.tops.add(node.id);
    return node;
  }

  /** A node that throws starts again as an orphan, with its label and records if they are usable. The rules do the rest. */
  restart(id: string, error: unknown): void {
    const { label, records } = this.nodes.byId(id)!.memory;
    this.context.counters.add("node_restarts");
    this.context.log("warn", "node restarted", { node: id, error: messageOf(error) });
    const fresh = newMemory({ id, label: typeof label === "string" ? label : "" }, null, this.surroundings);
    const memory = records instanceof RecordSet ? { ...fresh, records } : fresh;
    this.nodes.overwrite(id, { state: "orphan", memory });
  }

  /** Brings `tops` up to date for one node. */
  placeAmongTops(node: NodeMemory): void {
    if (parentAgrees(node)) this.tops.delete(node.id);
    else this.tops.add(node.id);
  }

  #deliver(envelope: Envelope): void {
    const { from, to, message } = envelope;
    if (to.id === this.context.id) {
      return isOfWave(message) ? this.listener.waveArrived?.(envelope) : this.discovery.receive(envelope);
    }
    if (message.type === "HOST") {
      if (this.nodes.byId(to.id)) return;
      this.context.counters.add("node_changes", "created");
      this.nodes.add({ state: "attached", memory: newMemory(to, from, this.surroundings) });
    }
    const node = this.rules.checksLabels ? this.nodes.at(to) : this.nodes.byId(to.id);
    if (!node || message.type === "SEEK") return this.#bounce(envelope);
    if (message.type === "READ") return this.#routeRead(node.memory, message, envelope.depth);

    this.#step(to.id, { ...message, from }, envelope);
    if (message.type === "GONE" && message.returned?.type === "READ") {
      this.post({ ...envelope, message: message.returned });
    }
  }

  /** A read changes nothing, so it is routed over the snapshot and costs the node no event. */
  #routeRead(node: NodeMemory, read: Read, depth: number): void {
    const step = stepToward(read.key, node, read.triedTwin);
    if (step.way !== "onward") return this.readEnded.emit(read, node);
    const message = { ...read, triedTwin: read.triedTwin || step.toTwin === true };
    this.post({ from: addressOf(node), to: addressOf(step.next), depth: depth + 1, message });
  }

  #bounce({ from, to, depth, message }: Envelope): void {
    const lost = message.type === "GONE" ? message.returned : message;
    if (isWaveMessage(lost) && message.type !== "WAVE") {
      // The node that was waiting for this has stopped, so the wave will never come back.
      const origin = peerAddress(lost.wave.origin);
      if (to.id === origin.id) return;
      this.post({ from: to, to: origin, depth: depth + 1, message: { type: "GONE", returned: lost } });
    } else if (message.type !== "GONE") {
      this.post({ from: to, to: from, depth: depth + 1, message: { type: "GONE", returned: message } });
    } else if (isRequest(message.returned)) {
      this.discovery.enter(message.returned, depth);
    }
  }

  #step(id: string, event: AnyEvent, cause: Envelope | null): void {
    const { state: before, memory: { parent } } = this.nodes.byId(id)!;
    const rules = this.mailbox.isStepping ? [] : undefined;
    const effects = this.#sendOrRestart(id, event, rules);
    const { state, memory } = this.nodes.byId(id)!;
    const node = addressOf(memory);
    this.context.counters.add("node_events", event.type);
    if (state === "gone") {
      this.#drop(memory);
    } else if (!isOfWave(event)) {
      if (memory.parent && memory.parent.id !== parent?.id) {
        this.context.counters.add("node_changes", "reattached");
      }
      this.stirred.add(id);
      this.placeAmongTops(memory);
    }
    for (const effect of effects) {
      if (effect.type === "recordsChanged") this.listener.recordsChanged?.(effect.records);
      else if (effect.type === "checked") this.listener.checked?.(effect.wave, id);
      else this.#sendFrom(node, effect.to, effect.message, cause);
    }
    if (this.transitioned.hasListeners) {
      this.transitioned.emit({ node, event, rules: rules ?? [], from: before, to: state, effects });
    }
  }

  #sendOrRestart(id: string, event: AnyEvent, rules?: string[]): NodeEffect[] {
    try {
      const { state, memory } = this.nodes.byId(id)!;
      if (!this.nodes.hasState(state)) this.nodes.overwrite(id, { state: "orphan", memory });
      return this.nodes.send(id, event, rules);
    } catch (error) {
      this.restart(id, error);
      return [];
    }
  }

  #sendFrom(from: Address, to: Address, message: Message, cause: Envelope | null): void {
    // Children that are handed on hang from nobody until their new parent speaks, but reads must still find them.
    if ("children" in message) {
      for (const child of message.children) if (this.nodes.at(child)) this.tops.add(child.id);
    }
    // An echo ends a visit, so echoes cannot go on for ever.
    const startsAfresh = cause === null || message.type === "ECHO" ||
      (carriesRequest(cause.message) && !isRequest(message));
    this.post({ from, to, depth: startsAfresh ? 0 : cause.depth + 1, message });
  }

  #drop(node: NodeMemory): void {
    this.context.counters.add("node_changes", "removed");
    this.nodes.remove(node.id);
    this.stirred.delete(node.id);
    this.tops.delete(node.id);
    if (node.records.size > 0) this.listener.recordsChanged?.(node.records.toArray());
  }

  #mint(peer: PeerId, label: string): Address {
    return { id: `${peer}.${this.context.session}${(this.#minted++).toString(36)}`, label };
  }
}

export function depthLimitOf(message: Message): number {
  return carriesRequest(message) || isOfWave(message) ? MAX_REQUEST_DEPTH : MAX_REPAIR_DEPTH;
}

function carriesRequest(message: Message): boolean {
  return isRequest(message.type === "GONE" ? message.returned : message);
}
