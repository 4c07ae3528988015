/** The STUN and TURN servers that a signaling server tells its peers of. */
import { hmac } from "@noble/hashes/hmac.js";
import { sha1 } from "@noble/hashes/legacy.js";
import { utf8ToBytes } from "@noble/hashes/utils.js";
import { base64 } from "@scure/base";
import type { IceServer } from "./protocol.ts";

export interface IceOptions {
  /** Such as `stun:stun.example.org:3478`. */
  readonly stun?: readonly string[];
  /** Such as `turn:turn.example.org:3478` or `turns:turn.example.org:443?transport=tcp`. */
  readonly turn?: readonly string[];
  /** coturn's `static-auth-secret`. It never leaves the signaling server. */
  readonly turnSecret?: string;
  /** WebRTC links go through TURN even where a direct path exists, so peers do not learn each other's addresses. */
  readonly turnOnly?: boolean;
}

/** Peers ask for new credentials every few periods, so this only bounds the worth of stolen ones. */
const TURN_CREDENTIAL_SECONDS = 3600;

const HOST = String.raw`([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?`;
const STUN_URL = new RegExp(`^stuns?:${HOST}$`, "i");
const TURN_URL = new RegExp(`^turns?:${HOST}(\\?transport=(udp|tcp))?$`, "i");

/** What is wrong with the options, or null. A browser makes no connection at all if one address is malformed. */
export function iceProblem({ stun = [], turn = [], turnSecret, turnOnly }: IceOptions): string | null {
  for (const [scheme, urls, pattern] of [["stun", stun, STUN_URL], ["turn", turn, TURN_URL]] as const) {
    const bad = urls.find((url) => !pattern.test(url));
    if (bad === undefined) continue;
    return `a ${scheme.toUpperCase()} address looks like ${scheme}:HOST:3478, unlike ${JSON.stringify(bad)}`;
  }
  if (turn.length > 0 && !turnSecret) {
    return "a TURN server needs its shared secret (coturn's static-auth-secret)";
  }
  if (turn.length === 0 && turnOnly) return "links cannot go only through TURN without a TURN server";
  return null;
}

/** For the hub's `iceServers`. Credentials follow "A REST API For Access To TURN Services", as coturn does. */
export function iceServersFor(
  { stun = [], turn = [], turnSecret = "" }: IceOptions,
  unixMs: () => number,
): (peer: string) => IceServer[] {
  return (peer) => {
    const servers: IceServer[] = stun.length > 0 ? [{ urls: [...stun] }] : [];
    if (turn.length === 0) return servers;
    const username = `${Math.floor(unixMs() / 1000) + TURN_CREDENTIAL_SECONDS}:${peer}`;
    const signature = hmac(sha1, utf8ToBytes(turnSecret), utf8ToBytes(username));
    return [...servers, { urls: [...turn], username, credential: base64.encode(signature) }];
  };
}
