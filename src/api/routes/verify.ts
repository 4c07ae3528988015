import * as v from "valibot";
import { RepairReportSchema, VerdictSchema } from "../../registry/verify/protocol.ts";
import { operation } from "../operation.ts";
import { duration } from "../requests.ts";

const parameters = v.strictObject({ timeout: duration("How long the peer may try; 50s by default") });

export const verifyOperations = [
  operation({
    id: "verify",
    method: "POST",
    path: "/api/verify",
    summary: "Check that the whole tree is legitimate",
    parameters,
    answer: VerdictSchema,
    handle: ({ access, parameters }) => access.toRead().verify({ timeoutMs: parameters.timeout }),
  }),
  operation({
    id: "repair",
    method: "POST",
    path: "/api/repair",
    summary: "Mend the tree now",
    parameters,
    answer: RepairReportSchema,
    handle: ({ access, parameters }) => access.toHost().repair({ timeoutMs: parameters.timeout }),
  }),
];
