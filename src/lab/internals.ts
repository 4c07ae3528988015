/** What tests, benchmarks and the simulator look at inside a peer, so that they need not know how it is put together. */
import type { PeerCore } from "../peer/core.ts";
import type { Peer } from "../peer/peer.ts";
import type { Guest } from "../peer/start.ts";

type AnyPeer = Peer<PeerCore>;

export const clockOf = ({ core }: AnyPeer) => core.context.clock;
export const countersOf = ({ core }: AnyPeer) => core.context.counters;
export const cardOf = ({ core }: AnyPeer) => core.transport.card;
export const credentialsOf = ({ core }: AnyPeer) => core.transport.credentials;
export const linksOf = ({ core }: AnyPeer) => core.transport.links;
export const messengerOf = ({ core }: AnyPeer) => core.transport.messenger;
export const callsOf = ({ core }: AnyPeer) => core.transport.calls;
export const ownerOf = ({ core }: AnyPeer) => core.owner;

export const attachmentOf = ({ core }: Guest) => core.attachment;

export const membersOf = ({ core }: Peer) => core.overlay.members;
export const geographyOf = ({ core }: Peer) => core.overlay.geography;
export const ringOf = ({ core }: Peer) => core.overlay.ring;
export const runtimeOf = ({ core }: Peer) => core.registry.runtime;
export const ownershipOf = ({ core }: Peer) => core.registry.ownership;
export const viewsOf = ({ core }: Peer) => core.registry.views!;
export const chaosOf = ({ core }: Peer) => core.chaos;
