import * as v from "valibot";
import { described } from "../../base/described.ts";
import { CoppiceError, forbidden } from "../../base/errors.ts";
import { parseInput } from "../../base/input.ts";
import { surveyTokens, TokenUseSchema } from "../../peer/inspect/tokens-in-use.ts";
import { Whole } from "../answers.ts";
import { operation } from "../operation.ts";
import { requiredText } from "../requests.ts";
import { timeout } from "./records.ts";

export const REVOKE_PATH = "/api/revoke";

const RevocationBody = v.strictObject({
  revocation: described(v.string(), "As createRevocation signs it with the overlay's key"),
});

export const trustOperations = [
  operation({
    id: "revoke",
    method: "POST",
    path: REVOKE_PATH,
    summary: "Bar a token everywhere, close its links and drop its records. This takes no token",
    body: RevocationBody,
    answer: v.object({
      peers: described(Whole, "The live members that are being told, this one included"),
      unreachable: described(Whole, "Members that learn of it when they are back"),
      known: described(v.boolean(), "A member has met the token, or its revocation"),
    }),
    async handle({ access, body }) {
      const peer = access.toRevoke();
      const { revocation } = parseInput(RevocationBody, body, "the body");
      const tokens = peer.core.transport.credentials?.tokens;
      const digest = tokens?.digest;
      try {
        peer.revoke(revocation);
      } catch (error) {
        // It is the body that is wrong, and no token would help.
        const isForged = error instanceof CoppiceError && error.code === "unauthorized";
        throw isForged ? forbidden(error.message) : error;
      }
      const { peers, unreachable } = peer.status.get();
      // Anyone can send an old revocation again, and must not thereby have every member asked.
      if (tokens!.digest === digest) return { peers, unreachable, known: true };
      const { uses } = await surveyTokens(peer.core);
      const revoked = tokens!.tokenRevokedBy(revocation);
      return { peers, unreachable, known: uses.some(({ id }) => id === revoked) };
    },
  }),
  operation({
    id: "tokens",
    method: "GET",
    path: "/api/tokens",
    summary: "The tokens that the members have met since they started, and those that are revoked",
    answer: v.object({
      key: described(v.nullable(v.string()), "The key that this peer is on. Null in an overlay without one"),
      overlap: described(
        v.nullable(v.object({ key: v.string(), until: described(v.number(), "Milliseconds since 1970") })),
        "The key before it, while that still counts",
      ),
      tokens: v.array(TokenUseSchema),
      revoked: described(
        v.array(v.object({ key: v.string(), id: v.string() })),
        "Each with the key whose token of that id is barred",
      ),
      silent: described(v.array(v.string()), "The names of the members that did not say"),
    }),
    async handle({ access }) {
      const { core } = access.toHost();
      const tokens = core.transport.credentials?.tokens;
      if (!tokens) return { key: null, overlap: null, tokens: [], revoked: [], silent: [] };
      const { uses, silent } = await surveyTokens(core);
      const { current, predecessor } = tokens.keys;
      return {
        key: current,
        overlap: tokens.isOverlapping ? { key: predecessor!.key, until: predecessor!.until * 1000 } : null,
        tokens: uses,
        revoked: tokens.revokedTokens,
        silent,
      };
    },
  }),
  operation({
    id: "forget",
    method: "POST",
    path: "/api/forget",
    summary: "Drop the records of an owner that is gone for good, whatever their linger",
    parameters: v.strictObject({ peer: requiredText("Its id, or a member's name"), timeout }),
    answer: v.object({ removed: Whole }),
    handle: async ({ access, parameters: { peer, timeout } }) => ({
      removed: await access.toHost().forget(peer, { timeoutMs: timeout }),
    }),
  }),
];
