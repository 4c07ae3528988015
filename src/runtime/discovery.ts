import { type Address, addressOf, peerAddress } from "../../actors/address.ts";
import { type Envelope, isRequest, keyOfRequest, type Read, type Request } from "../../actors/messages.ts";
import type { NodeMemory } from "../../actors/node.ts";
import type { RootEvent } from "../../actors/root-keeper.ts";
import type { PeerContext } from "../base/context.ts";
import type { Topic } from "../base/topic.ts";
import type { Neighbourhood } from "./neighbourhood.ts";
import type { NodeTable } from "./node-table.ts";

/** Whoever started a request retries it, so those past this bound are only dropped. */
const MAX_WAITING_FOR_ROOT = 20_000;

/** Answers the messages that are sent to the peer itself, by those who do not know which node to ask. */
export interface Discovery {
  receive(envelope: Envelope): void;
  /** Finds a node for a request to start at. */
  enter(request: Request, depth: number): void;
  /** The requests that found none may have more luck now. */
  retryWaiting(): void;
}

/** What discovery needs of the runtime. */
export interface LocalNodes {
  readonly nodes: NodeTable;
  readonly readEnded: Topic<[read: Read, at: NodeMemory | null]>;
  post(envelope: Envelope): void;
  found(label: string): Address;
  tellRootKeeper(event: RootEvent): void;
}

/** The discovery of our own rules: the nearest node above on this peer, or else the root's home. */
export class HomeDiscovery implements Discovery {
  readonly #self: Address;
  readonly #waitingForRoot: Envelope[] = [];

  constructor(
    context: PeerContext,
    private readonly runtime: LocalNodes,
    private readonly peers: Neighbourhood,
  ) {
    this.#self = peerAddress(context.id);
  }

  receive({ from, message, depth }: Envelope): void {
    if (isRequest(message)) this.enter(message, depth);
    else if (message.type === "GONE" && isRequest(message.returned)) this.enter(message.returned, depth);
    else if (message.type === "SEEK") this.#answerSeek(from, message.mayFoundRoot, depth + 1);
  }

  /** Sends a request to the nearest node above its key, or else to the root's home. */
  enter(request: Request, depth: number): void {
    const runtime = this.runtime;
    const nearest = runtime.nodes.nearest(keyOfRequest(request));
    const to = nearest ? addressOf(nearest) : peerAddress(this.peers.homeOf(""));
    const envelope = { from: this.#self, to, depth: depth + 1, message: request };
    if (to.id !== this.#self.id) runtime.post(envelope);
    else if (request.type === "READ") runtime.readEnded.emit(request, null);
    else if (this.#waitingForRoot.length < MAX_WAITING_FOR_ROOT) this.#waitingForRoot.push(envelope);
  }

  retryWaiting(): void {
    for (const envelope of this.#waitingForRoot.splice(0)) {
      this.runtime.post({ ...envelope, depth: envelope.depth + 1 });
    }
  }

  #answerSeek(asker: Address, mayFoundRoot: boolean, depth: number): void {
    const runtime = this.runtime;
    const from = this.#self;
    const nearest = runtime.nodes.nearestAbove(asker, this.peers);
    if (nearest) {
      runtime.post({ from, to: asker, depth, message: { type: "UPDATEPARENT", parent: addressOf(nearest) } });
    } else if (runtime.nodes.labelled("").length === 0) {
      runtime.tellRootKeeper({ type: "SEEK", mayFoundRoot });
      const [root] = runtime.nodes.labelled("");
      if (root) {
        runtime.post({ from, to: addressOf(root), depth, message: { type: "ADOPT", children: [asker] } });
      }
    }
  }
}
