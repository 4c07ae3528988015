import type { GuestPeer } from "../../src/peer/guest-peer.ts";
import type { HostingPeer } from "../../src/peer/hosting-peer.ts";
import type { Peer } from "../../src/platform/entries/browser.ts";

/** The console's tab is a member where it may be, and otherwise a guest. */
export type AnyPeer = Peer<HostingPeer | GuestPeer>;
