import { keyOf } from "../../actors/labels.ts";
import { allowsWriting, type Grant, requireRight, requireWriting } from "../auth/grant.ts";
import { missingToken } from "../auth/token-verifier.ts";
import { forbidden, messageOf } from "../base/errors.ts";
import type { WaitOptions } from "../base/retry.ts";
import { NODE_ATTRIBUTE } from "../formats/consul/service.ts";
import type { Peer } from "../peer/peer.ts";
import type { ServiceRecord } from "../registry/model/query.ts";
import type { Registration } from "../registry/model/registration.ts";
import { nodeRecordName } from "./nodes/node-records.ts";

/**
 * One request's way to the peer. Routes have no other, and say here what they want it for,
 * so this is the one place that decides what a caller may do. Without a key, everyone may do everything.
 */
export class Access {
  /** The names that it has asked to change. */
  readonly written = new Set<string>();

  constructor(private readonly peer: Peer, readonly bearer: Grant | null) {}

  toRead(): Peer {
    return this.#allowing((grant) => requireRight(grant, "read"));
  }

  /** To withdraw or set the health of records with these names, whichever bearer registered them. */
  toWrite(names: readonly string[]): Peer {
    for (const name of names) this.written.add(name);
    return this.#allowing((grant) => requireWriting(grant, names));
  }

  /** To repair the tree, forget an owner, or see who has access. */
  toHost(): Peer {
    return this.#allowing((grant) => requireRight(grant, "host"));
  }

  toStrike(): Peer {
    return this.#allowing((grant) => requireRight(grant, "chaos"));
  }

  /** A revocation proves itself, so whoever brings one needs no right. */
  toRevoke(): Peer {
    return this.peer;
  }

  /** The records are the peer's, but go when the bearer's token is revoked. */
  async register(registrations: readonly Registration[], options?: WaitOptions): Promise<void> {
    const names = registrations.map((given) => given?.name).filter((name) => typeof name === "string");
    // To put a service on a node is to change that node.
    const nodes = registrations.flatMap((given) => given?.attrs?.[NODE_ATTRIBUTE] ?? []).map(String).map(
      nodeRecordName,
    );
    await this.toWrite([...names, ...nodes]).register(registrations, {
      ...options,
      onBehalfOf: this.bearer?.id,
    });
  }

  /** With its checks' headers and bodies, if this peer owns it and the bearer could have registered it. */
  opened(record: ServiceRecord): ServiceRecord {
    const { name, owner, checks } = record;
    const mayWrite = [this.bearer, this.peer.grant].every((grant) => allowsWriting(grant, name));
    if (!checks || owner !== this.peer.id || !mayWrite) return record;
    return {
      ...record,
      checks: checks.map((check) => this.toWrite([name]).core.health.open(keyOf(name), check)),
    };
  }

  #allowing(check: (grant: Grant) => void): Peer {
    const { credentials } = this.peer.core.transport;
    if (!credentials) return this.peer;
    if (!this.bearer) throw missingToken();
    // A body or an import may take longer than the token lasts.
    credentials.tokens.requireInForce(this.bearer);
    check(this.bearer);
    try {
      check(credentials.grant);
    } catch (error) {
      throw forbidden(`this peer's own token does not allow that: ${messageOf(error)}`);
    }
    return this.peer;
  }
}

/** What every route finds in its context. */
export interface ApiEnv {
  Bindings: {
    /** The client's, unless it is a program on this machine. */
    address?: string;
  };
  Variables: { access: Access };
}
