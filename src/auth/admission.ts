import { randomBytes } from "@noble/hashes/utils.js";
import type { Admission } from "../../signaling/admission.ts";
import { badInput, unauthorized } from "../base/errors.ts";
import { requireRight } from "./grant.ts";
import { KEY_PATTERN } from "./keys.ts";
import { requireSignature, TokenVerifier } from "./token-verifier.ts";

/** A signaling server's checks for the overlays with these public keys. With none it is keyless, and checks nothing. */
export function admissionTo(overlays: readonly string[], unixMs: () => number): Admission | undefined {
  if (overlays.length === 0) return undefined;
  if (!overlays.every((overlay) => KEY_PATTERN.test(overlay))) {
    // The value is not repeated: it may be a token or a private key.
    throw badInput('--overlay takes the 43 characters of an id that "coppice init" printed');
  }
  const verifiers = new Map(overlays.map((overlay) => [overlay, new TokenVerifier(overlay, unixMs)]));

  return {
    challenge: () => randomBytes(32),
    admit({ id, overlay, pass, hosts }, challenge, signature) {
      const tokens = verifiers.get(overlay);
      if (!tokens) {
        throw unauthorized(
          `the token is for another overlay; check the address, or start the server with --overlay ${overlay}`,
        );
      }
      const holder = tokens.holderOf(id, pass);
      const { grant } = holder;
      requireSignature(holder, "signaling", challenge, signature);
      if (hosts) requireRight(grant, "host");
      return {
        overlay,
        token: grant.id,
        lapse() {
          const lapse = tokens.lapseOf(grant);
          return lapse &&
            { code: lapse.code, message: lapse.message, revocation: tokens.revocationOf(grant) };
        },
        learn: (revocations) => tokens.hear(revocations),
      };
    },
  };
}
