import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import type { PeerId } from "../../actors/address.ts";
import { Credentials, fetchToken } from "../auth/credentials.ts";
import { allows } from "../auth/grant.ts";
import { KeyPair, peerIdOf } from "../auth/keys.ts";
import { CoppiceError } from "../base/errors.ts";
import type { Store } from "../base/ports.ts";
import { abortable } from "../base/scheduler.ts";
import type { PeerOptions, PeerPorts } from "../peer/options.ts";

export interface Identity {
  readonly id: PeerId;
  readonly key: KeyPair;
}

const NAME = "identity";

/** The store's identity, made on first use. Without a store, a new one. */
export function identityFrom(store: Pick<Store, "read" | "write"> | undefined): Identity {
  const saved = store?.read(NAME);
  if (saved !== undefined && !(typeof saved === "string" && /^[\da-f]{64}$/.test(saved))) {
    throw new CoppiceError("bad_data_folder", "the stored identity is damaged; restore it from a backup");
  }
  const key = new KeyPair(saved === undefined ? undefined : hexToBytes(saved));
  if (saved === undefined) store?.write(NAME, bytesToHex(key.secretKey));
  return { id: peerIdOf(key.publicKey), key };
}

/** What `join` was given to get in with. */
export interface Entitlement {
  /** Unless the caller says, it hosts if its token lets it. */
  readonly hosts: boolean;
  portsFor(identity: Identity): Pick<PeerPorts, "id" | "credentials">;
}

/** Fetches the first token, if there is one. An empty token is none, as an unset variable gives it. */
export async function entitlementOf(
  { token: source, host, signal }: PeerOptions & { readonly host?: boolean },
): Promise<Entitlement> {
  const token = source ? await abortable(fetchToken(source), signal) : null;
  return {
    hosts: host ?? allows(token?.grant ?? null, "host"),
    portsFor: ({ id, key }) =>
      token ? { id, credentials: new Credentials(source!, token, key, Date.now) } : { id },
  };
}
