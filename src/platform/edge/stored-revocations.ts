import type { Admission } from "../../../signaling/admission.ts";
import { parsePart } from "../../auth/jwt.ts";

export interface TextStore {
  get(key: string): unknown;
  put(key: string, value: string): void;
}

/**
 * Keeps the revocations that a hub learns, since peers tell of them only once on each connection. Each is stored under
 * its token's id, so a hub that wakes reads and checks only those that concern its peers.
 */
export function storingRevocations(admission: Admission, store: TextStore): Admission {
  return {
    challenge: () => admission.challenge(),
    admit(claim, challenge, signature) {
      const ticket = admission.admit(claim, challenge, signature);
      const keyOf = (token: string): string => `revoked ${claim.overlay} ${token}`;
      const stored = store.get(keyOf(ticket.token));
      if (typeof stored === "string") ticket.learn([stored]);

      const learn = (revocation: string): boolean => {
        const key = keyOf(tokenNamedIn(revocation));
        const isNews = store.get(key) !== revocation && ticket.learn([revocation]);
        if (isNews) store.put(key, revocation);
        return isNews;
      };
      return { ...ticket, learn: (revocations) => revocations.filter(learn).length > 0 };
    },
  };
}

/** Unchecked: it is the ticket that refuses a false revocation. */
function tokenNamedIn(revocation: string): string {
  const claims = parsePart(revocation.split(".")[1]) as { revokes?: unknown } | null;
  return claims === null ? "" : String(claims.revokes);
}
