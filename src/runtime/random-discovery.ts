import { type Address, addressOf, peerAddress } from "../../actors/address.ts";
import { type Envelope, isRequest, keyOfRequest, type Request } from "../../actors/messages.ts";
import type { PeerContext } from "../base/context.ts";
import { pick } from "../base/random.ts";
import type { Discovery, LocalNodes } from "./discovery.ts";
import type { Neighbourhood } from "./neighbourhood.ts";

/** The discovery service of the published rules: no peer is special, and nodes are found by chance. */
export class RandomDiscovery implements Discovery {
  constructor(
    private readonly context: PeerContext,
    private readonly runtime: LocalNodes,
    private readonly peers: Neighbourhood,
  ) {}

  receive({ from, message, depth }: Envelope): void {
    const request = message.type === "GONE" ? message.returned : message;
    if (isRequest(request)) this.enter(request, depth);
    else if (message.type === "GETEPSILON") this.#findEpsilon(from, depth + 1);
  }

  /** The paper has no insertion. A new key gets a node without a parent, and the rules find it its place. */
  enter(request: Request, depth: number): void {
    const runtime = this.runtime;
    const key = keyOfRequest(request);
    const node = request.type === "READ" ? runtime.nodes.nearest(key) : runtime.nodes.labelled(key)[0];
    const to = node ? addressOf(node) : request.type === "PUT" ? runtime.found(key) : null;
    if (to) runtime.post({ from: peerAddress(this.context.id), to, depth: depth + 1, message: request });
    else if (request.type === "READ") runtime.readEnded.emit(request, null);
  }

  /** No request waits for a root. */
  retryWaiting(): void {}

  /** The question goes from peer to random peer until one runs such a node. The asker's own does. */
  #findEpsilon(asker: Address, depth: number): void {
    const epsilons = this.runtime.nodes.labelled("");
    if (epsilons.length > 0) {
      const from = addressOf(pick(this.context.random, epsilons));
      this.runtime.post({ from, to: asker, depth, message: { type: "EPSILON" } });
    } else {
      const to = peerAddress(this.peers.anyPeer());
      this.runtime.post({ from: asker, to, depth, message: { type: "GETEPSILON" } });
    }
  }
}
