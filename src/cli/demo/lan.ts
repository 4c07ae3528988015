import ipaddr from "ipaddr.js";
import { RIGHTS } from "../../auth/grant.ts";
import { createInvite, createOverlayKey, overlayOf } from "../../auth/overlay-key.ts";
import { badInput, quote } from "../../base/errors.ts";

/** The demo's overlay, as the room sees it. Its key is never stored, so the tokens are worthless once it ends. */
export interface Lan {
  readonly host: string;
  readonly overlay: string;
  readonly peerToken: string;
  /** With every right, since a visitor's tab hosts nodes and may scramble them. */
  readonly invite: string;
}

/** Bridges and tunnels, which the phones in the room are not on. */
const VIRTUAL = /^(docker|br-|virbr|vmnet|vbox|veth|tun|tap|utun|wg|tailscale|zt)/i;

export function openToLan(wanted: string | true): Lan {
  const key = createOverlayKey();
  return {
    host: lanAddress(wanted),
    overlay: overlayOf(key),
    peerToken: createInvite(key, { rights: RIGHTS, expiresIn: "365d" }),
    invite: createInvite(key, { rights: RIGHTS }),
  };
}

function lanAddress(wanted: string | true): string {
  const rangeOf = (address: string): string => ipaddr.parse(address).range();
  const rank = ({ name, address }: Deno.NetworkInterfaceInfo): number =>
    2 * Number(VIRTUAL.test(name)) + Number(rangeOf(address) !== "private");
  const addresses = Deno.networkInterfaces()
    .filter(({ family, address }) =>
      family === "IPv4" && !["loopback", "linkLocal"].includes(rangeOf(address))
    )
    .sort((a, b) => rank(a) - rank(b)).map(({ address }) => address);
  if (addresses.length === 0) {
    throw badInput("--lan needs a network, and this machine is on none; connect it first");
  }
  if (wanted === true) return addresses[0];
  if (addresses.includes(wanted)) return wanted;
  throw badInput(
    `--lan takes an IPv4 address of this machine (${addresses.join(", ")}), not ${quote(wanted)}`,
  );
}
