import QuickLRU from "quick-lru";
import type { Log } from "../base/ports.ts";
import type { Grant } from "./grant.ts";

const REMEMBERED_TOKENS = 16_384;

interface Use {
  readonly grant: Grant;
  /** Milliseconds since 1970. */
  readonly at: number;
}

/** Who was let in and who was not. A line names a token's id, and never its secret. */
export class AccessLog {
  /** Silent until the peer starts. */
  write: Log = () => {};

  /** By the token's id. */
  readonly #lastUses = new QuickLRU<string, Use>({ maxSize: REMEMBERED_TOKENS });

  constructor(private readonly unixMs: () => number) {}

  get lastUses(): Use[] {
    return [...this.#lastUses.values()];
  }

  linkAdmitted(grant: Grant, peer: string): void {
    this.#noteUse(grant);
    this.write("info", "link admitted", { peer, ...namesOf(grant) });
  }

  /** Only a token's first request is logged. */
  requestAdmitted(grant: Grant, address: string | undefined): void {
    if (!this.#lastUses.has(grant.id)) this.write("info", "client admitted", { address, ...namesOf(grant) });
    this.#noteUse(grant);
  }

  #noteUse(grant: Grant): void {
    this.#lastUses.set(grant.id, { grant, at: this.unixMs() });
  }
}

export function namesOf({ id, label }: Grant): { token: string; label?: string } {
  return { token: id, label: label ?? undefined };
}
