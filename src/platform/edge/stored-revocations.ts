import type { Admission } from "../../../signaling/admission.ts";
import { parsePart } from "../../auth/jwt.ts";

export interface TextStore {
  get(key: string): unknown;
  put(key: string, value: string): void;
}

/**
 * Keeps the revocations that a hub learns, since peers tell of them only once on each connection. Each is stored under
 * its signer and its token's id, so a hub that wakes reads and checks only those that concern its peers.
 */
export function storingRevocations(admission: Admission, store: TextStore): Admission {
  return {
    challenge: () => admission.challenge(),
    admit(claim, challenge, signature) {
      const ticket = admission.admit(claim, challenge, signature);
      for (const signer of new Set([ticket.overlay, claim.overlay])) {
        const stored = store.get(`revoked ${signer} ${ticket.token}`);
        if (typeof stored === "string") ticket.learn([stored]);
      }

      const learn = (revocation: string): boolean => {
        const key = keyOf(revocation);
        const isNews = store.get(key) !== revocation && ticket.learn([revocation]);
        if (isNews) store.put(key, revocation);
        return isNews;
      };
      return { ...ticket, learn: (revocations) => revocations.filter(learn).length > 0 };
    },
  };
}

/** Unchecked: it is the ticket that refuses a false revocation. */
function keyOf(revocation: string): string {
  const claims = parsePart(revocation.split(".")[1]) as { iss?: unknown; revokes?: unknown } | null;
  return `revoked ${claims?.iss} ${claims?.revokes}`;
}
