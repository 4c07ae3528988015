import type { PeerCore } from "../../peer/core.ts";
import { notLoaded, type PeerOptions, type PeerPorts } from "../../peer/options.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Join } from "../../peer/start.ts";
import type { startGuest } from "../../peer/start-guest.ts";
import type { startPeer } from "../../peer/start-host.ts";
import { simplePeerRtc } from "../rtc.ts";
import { dialWebSocket } from "../web-socket.ts";
import { tabClock } from "./clock.ts";
import { newSecret, takeSecret } from "./identity.ts";
import { requireBrowser } from "./requirements.ts";
import { loadWebRtc } from "./webrtc.ts";

export type JoinOptions = PeerOptions;

/**
 * Makes this tab a peer of the overlay that a signaling server introduces.
 *
 * @example
 * const peer = await join("https://signal.example.org");
 */
export const join = joinFromTab as Join<JoinOptions>;

async function joinFromTab(
  signaling: string | readonly string[],
  options: JoinOptions & { readonly host?: boolean } = {},
): Promise<Peer<PeerCore>> {
  requireBrowser();
  const urls = [signaling].flat();
  const { hosts: host, portsFor } = await (options.token ? withToken(options) : withoutToken(options));
  const start = await loadRole(host).catch(notLoaded);
  // A guest may not use an id that the members know.
  const secret = host ? takeSecret([...urls, options.token ? "keyed" : "keyless"].join(" ")) : newSecret();
  const self = portsFor(secret.text);
  const clock = tabClock();
  const hasWebRtc = typeof RTCPeerConnection !== "undefined";
  let peer: Peer<PeerCore> | undefined;
  const onPageHide = ({ persisted }: PageTransitionEvent): void => {
    // A page that is kept for the back button may run again.
    if (persisted) return;
    peer?.core.leaveAtOnce();
    secret.putBack();
  };
  addEventListener("pagehide", onPageHide);
  return peer = await start(urls, {
    ...self,
    kind: "browser",
    clock,
    random: Math.random,
    links: hasWebRtc ? ["webrtc", "websocket", "relay"] : ["websocket", "relay"],
    dial: dialWebSocket,
    rtc: simplePeerRtc(loadWebRtc),
    release() {
      removeEventListener("pagehide", onPageHide);
      clock.close();
    },
  }, options);
}

/** A guest needs under half of a host's code. */
async function loadRole(hosts: boolean): Promise<typeof startPeer | typeof startGuest> {
  return hosts
    ? (await import("../../peer/start-host.ts")).startPeer
    : (await import("../../peer/start-guest.ts")).startGuest;
}

interface Admission {
  readonly hosts: boolean;
  portsFor(secret: string): Pick<PeerPorts, "id" | "credentials">;
}

/** The cryptography is a fifth of the library, so only a page that has a token loads it. */
async function withToken(options: JoinOptions): Promise<Admission> {
  const { entitlementOf, identityFrom } = await import("../identity.ts").catch(notLoaded);
  const { hosts, portsFor } = await entitlementOf(options);
  return { hosts, portsFor: (secret) => portsFor(identityFrom({ read: () => secret, write() {} })) };
}

/** Nobody checks an id in an overlay without a key, so it need not come from a key pair. */
function withoutToken({ host = true }: { readonly host?: boolean }): Admission {
  return { hosts: host, portsFor: (secret) => ({ id: secret.slice(0, 32) }) };
}
