import { randomBytes } from "@noble/hashes/utils.js";
import type { Admission } from "../../signaling/admission.ts";
import { badInput, unauthorized } from "../base/errors.ts";
import { requireRight } from "./grant.ts";
import { claimedIssuerOf, ofAnotherOverlay } from "./jwt.ts";
import { parseOverlayId } from "./overlay-id.ts";
import { requireSignature, TokenVerifier } from "./token-verifier.ts";
import { type Issuer, recognizes } from "./trusted-keys.ts";

/** A signaling server's checks for the overlays with these ids. With none it is keyless, and checks nothing. */
export function admissionTo(overlays: readonly string[], unixMs: () => number): Admission | undefined {
  if (overlays.length === 0) return undefined;
  const carried = [...new Set(overlays)].map(parseOverlayId);
  const keys = carried.flatMap(({ current, predecessor }) => [current, predecessor?.key ?? []].flat());
  if (new Set(keys).size < keys.length) {
    throw badInput(
      '--overlay names one key twice; the id that "coppice rotate" printed replaces the old one',
    );
  }
  const verifiers = carried.map((keys) => new TokenVerifier(keys, unixMs));
  const verifierOf = (issuer: Issuer): TokenVerifier | undefined =>
    verifiers.find(({ keys }) => recognizes(keys, { overlay: issuer.overlay })) ??
      verifiers.find(({ keys }) => recognizes(keys, issuer));

  return {
    challenge: () => randomBytes(32),
    admit({ id, overlay, pass, hosts }, challenge, signature) {
      const tokens = verifierOf({ ...claimedIssuerOf(pass), overlay });
      if (!tokens) {
        throw unauthorized(
          `the token is for another overlay; check the address, or start the server with --overlay ${overlay}`,
        );
      }
      const holder = tokens.holderOf(id, pass);
      const { grant } = holder;
      if (grant.overlay !== overlay) throw ofAnotherOverlay("token", grant.overlay, { current: overlay });
      requireSignature(holder, "signaling", challenge, signature);
      if (hosts) requireRight(grant, "host");
      return {
        overlay: tokens.overlay,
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
