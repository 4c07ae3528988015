import type { Credentials } from "../auth/credentials.ts";
import type { PeerContext } from "../base/context.ts";
import type { Dial, Listener, Rtc } from "../base/ports.ts";
import { Calls } from "./calls.ts";
import type { Card, LinkKind } from "./card.ts";
import { type Connector, webSocketConnector } from "./connector.ts";
import type { LinkLimits } from "./handshake-limiter.ts";
import { Links } from "./links.ts";
import { Messenger } from "./messenger.ts";
import { RelayConnector } from "./relay.ts";
import { Router } from "./router.ts";
import { SignalRelay } from "./signal-relay.ts";
import type { SignalingClient } from "./signaling-client.ts";
import { WebRtcConnector } from "./webrtc.ts";

export interface NetworkPorts {
  readonly dial: Dial;
  readonly listener?: Listener;
  /** Needed for links of the kind `webrtc`. */
  readonly rtc?: Rtc;
  /** Needed in a keyed overlay. */
  readonly credentials?: Credentials;
  readonly limits?: LinkLimits;
}

/** All that one peer needs to talk to others. */
export class Transport {
  /** Null in an overlay without a key. */
  readonly credentials: Credentials | null;
  readonly links: Links;
  readonly router: Router;
  readonly messenger: Messenger;
  readonly calls: Calls;

  /** The card lists the kinds of link that this peer allows, best first. */
  constructor(
    context: PeerContext,
    readonly card: Card,
    readonly signaling: readonly SignalingClient[],
    ports: NetworkPorts,
  ) {
    const credentials = this.credentials = ports.credentials ?? null;
    this.links = new Links(context, card, credentials, ports.limits);
    this.router = new Router(context, this.links, credentials);
    this.messenger = new Messenger(context, this.router);
    this.calls = new Calls(context, this.messenger);

    const signalRelay = new SignalRelay(context, card, signaling, this.links, this.messenger);
    const hasSignaling = (): boolean => signaling.some(({ connected }) => connected);
    const connectors: Record<LinkKind, () => Connector> = {
      websocket: () => webSocketConnector(ports.dial, ports.listener, context.clock, hasSignaling),
      webrtc: () => new WebRtcConnector(context, ports.rtc!, signalRelay, signaling, credentials),
      relay: () => new RelayConnector(context, signaling),
    };
    for (const kind of card.links as LinkKind[]) this.links.add(connectors[kind]());
    for (const server of signaling) server.needsIntroductions = () => this.#lacksPeers(server.cards);
  }

  /** Whether it has yet to meet someone that it was told of, or is a guest with no link to a host. */
  #lacksPeers(introduced: readonly Card[]): boolean {
    const { cardOf } = this.router;
    return introduced.some(({ id, session }) => cardOf(id)?.session !== session) ||
      (this.card.guest && !this.links.peers().some(cardOf));
  }

  /** Called several times a period. */
  pulse(): void {
    this.messenger.pulse();
    if (this.credentials) this.links.closeLapsed();
  }

  close(): void {
    this.messenger.flush();
    this.calls.close();
    this.links.close();
    for (const server of this.signaling) server.close();
  }
}
