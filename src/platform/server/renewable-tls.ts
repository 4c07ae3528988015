import { X509Certificate } from "node:crypto";
import type { Tls } from "../../base/ports.ts";
import { Topic } from "../../base/topic.ts";

/** A certificate that the servers which use it follow. Open connections keep the one that they began with. */
export class RenewableTls implements Tls {
  readonly renewed = new Topic<[Tls]>();
  #current: Tls;

  constructor(first: Tls) {
    this.#current = first;
  }

  get cert(): string {
    return this.#current.cert;
  }

  get key(): string {
    return this.#current.key;
  }

  get expiresAt(): number {
    return expiryOf(this);
  }

  renew(next: Tls): void {
    this.renewed.emit(next);
    this.#current = next;
  }
}

/** Of the server's own certificate, which is the first of its chain, in milliseconds since 1970. */
export function expiryOf({ cert }: Tls): number {
  return Date.parse(new X509Certificate(cert).validTo);
}
