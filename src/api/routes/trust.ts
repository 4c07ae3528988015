import * as v from "valibot";
import { described } from "../../base/described.ts";
import { CoppiceError, forbidden } from "../../base/errors.ts";
import { parseInput } from "../../base/input.ts";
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
    }),
    handle({ access, body }) {
      const peer = access.toRevoke();
      try {
        peer.revoke(parseInput(RevocationBody, body, "the body").revocation);
      } catch (error) {
        // It is the body that is wrong, and no token would help.
        const isForged = error instanceof CoppiceError && error.code === "unauthorized";
        throw isForged ? forbidden(error.message) : error;
      }
      const { peers, unreachable } = peer.status.get();
      return { peers, unreachable };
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
