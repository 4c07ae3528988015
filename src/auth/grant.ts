import { keyOf } from "../../actors/labels.ts";
import { forbidden, quote } from "../base/errors.ts";

export const RIGHTS = ["read", "write", "host", "chaos"] as const;
export type Right = typeof RIGHTS[number];

/** What a token says. */
export interface Grant {
  /** The overlay's public key. */
  readonly overlay: string;
  /** If the overlay was moved to that key: the one before, which has endorsed it. */
  readonly succeeds?: string;
  /** Names the token in a revocation. It is no secret. */
  readonly id: string;
  /** Whom it was made for. */
  readonly label: string | null;
  /** A later version may add some. */
  readonly rights: readonly string[];
  /** If there are any, `write` only covers the names under them. */
  readonly prefixes: readonly string[];
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
}

/** A null grant is that of everyone in an overlay without a key. */
export function allows(grant: Grant | null, right: Right): boolean {
  return grant === null || grant.rights.includes(right);
}

export function allowsWriting(grant: Grant | null, name: string): boolean {
  if (grant === null || grant.prefixes.length === 0) return allows(grant, "write");
  const key = keyOf(name);
  return allows(grant, "write") && grant.prefixes.some((prefix) => key.startsWith(prefix));
}

/** A peer that is turned away knows this reason by its words. */
export function replacedKey({ id }: Grant): string {
  return `the token ${id} is of a key that has been replaced; ask for a new one`;
}

export function requireRight(grant: Grant | null, right: Right): void {
  if (allows(grant, right)) return;
  throw forbidden(`the token lacks the right "${right}"; ask for an invite that has it`);
}

export function requireWriting(grant: Grant | null, names: readonly string[]): void {
  if (grant === null) return;
  requireRight(grant, "write");
  const outside = names.find((name) => !allowsWriting(grant, name));
  if (outside === undefined) return;
  throw forbidden(
    `the token may only write under ${grant.prefixes.map(quote).join(", ")}, and not ${quote(outside)}`,
  );
}
