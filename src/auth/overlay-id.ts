/** What a signaling server is told: the overlay's public key, or `NEW:OLD:UNTIL` while it has two. */
import { badInput } from "../base/errors.ts";
import { KEY_PATTERN } from "./keys.ts";
import type { TrustedKeys } from "./trusted-keys.ts";

export function formatOverlayId({ current, predecessor }: TrustedKeys): string {
  return predecessor ? `${current}:${predecessor.key}:${predecessor.until}` : current;
}

export function parseOverlayId(id: string): TrustedKeys {
  const [, current = "", key, until] = /^([^:]+)(?::([^:]+):(\d{1,12}))?$/.exec(id) ?? [];
  if (!KEY_PATTERN.test(current) || !KEY_PATTERN.test(key ?? current)) {
    // The value is not repeated: it may be a token or a private key.
    throw badInput(
      '--overlay takes the 43 characters of an id that "coppice init" printed, or the id that "coppice rotate" printed',
    );
  }
  return key ? { current, predecessor: { key, until: Number(until) } } : { current };
}
