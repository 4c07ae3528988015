import * as v from "valibot";
import { described } from "../../base/described.ts";
import { badInput } from "../../base/errors.ts";
import { EVERY_OWNER, giveOrder } from "../../peer/orders/give.ts";
import { checkName, type Registration } from "../../registry/model/registration.ts";
import { Complete, CountAnswer, FindAnswer, Whole } from "../answers.ts";
import { eventStream } from "../event-stream.ts";
import { operation } from "../operation.ts";
import { RegistrationSchema } from "../registration-schema.ts";
import { duration, flag, requiredText, text, texts, wholeNumber } from "../requests.ts";

export const timeout = duration("How long the peer may try, such as 2s");

export const owner = text(
  `Another owner's records instead: its id, a member's name, or ${EVERY_OWNER} for every owner. This peer asks it`,
);

export const SELECTION = {
  name: text("Exactly this name, in any letter case"),
  prefix: text("Names that start with this"),
  from: text("The first name of a range"),
  to: text("The name that a range stops before"),
  where: texts("os=linux, os!=linux, cores>=8, region=eu-* or gpu. All must hold"),
  critical: flag("Also the records whose health is critical"),
  proofs: flag("In an overlay with a key, also give each record's proof"),
};

export const FRESHNESS = {
  stale: duration("A view that was vouched for within this time may answer, such as 30s"),
  view: flag("false always asks the home"),
};

const contains = text("Names that contain this text, in any letter case");

export const recordOperations = [
  operation({
    id: "find",
    method: "GET",
    path: "/api/records",
    summary: "One page of the records that match, in key order unless another is asked for",
    parameters: v.strictObject({
      ...SELECTION,
      ...FRESHNESS,
      contains,
      orderBy: text("An attribute, such as vram, or -vram for the greatest first"),
      near: flag("The nearest owner first, measured from this peer"),
      limit: wholeNumber("The most records in a page"),
      after: text("The last page's next"),
      verify: flag("Check the tree under the answer first"),
      explain: flag("Add the peers and nodes that the query visited"),
      secrets: flag("Open the headers and bodies of checks that this peer owns, where the token may write"),
      entry: v.optional(
        described(v.picklist(["home", "random"]), "random enters the tree at a random node, for experiments"),
      ),
      timeout,
    }),
    answer: FindAnswer,
    handle({ access, parameters: { timeout, secrets, ...query } }) {
      const found = access.toRead().find(query, { timeoutMs: timeout });
      if (!secrets) return found;
      return found.then((answer) => ({
        ...answer,
        records: answer.records.map((one) => access.opened(one)),
      }));
    },
  }),
  operation({
    id: "count",
    method: "GET",
    path: "/api/count",
    summary: "How many records match",
    parameters: v.strictObject({
      ...SELECTION,
      ...FRESHNESS,
      contains,
      by: text("An attribute, to count each of its values too"),
      timeout,
    }),
    answer: CountAnswer,
    handle: ({ access, parameters: { timeout, ...query } }) =>
      access.toRead().count(query, { timeoutMs: timeout }),
  }),
  operation({
    id: "register",
    method: "POST",
    path: "/api/records",
    summary: "Register, renew or replace records. One bad record refuses them all",
    parameters: v.strictObject({ timeout }),
    body: v.array(RegistrationSchema),
    answer: v.object({ registered: Whole }),
    async handle({ access, parameters, body }) {
      const registrations = registrationsIn(body);
      await access.register(registrations, { timeoutMs: parameters.timeout });
      return { registered: registrations.length };
    },
  }),
  operation({
    id: "deregister",
    method: "DELETE",
    path: "/api/records",
    summary: "Withdraw this peer's records of a name, or another owner's",
    parameters: v.strictObject({
      name: requiredText("In any letter case"),
      id: text("Without it, all of this peer's records of that name"),
      owner,
      timeout,
    }),
    answer: v.object({ removed: Whole }),
    async handle({ access, parameters: { name, id, owner, timeout: timeoutMs } }) {
      const peer = access.toWrite([name]);
      const removed = owner === undefined
        ? peer.deregister(name, { id, timeoutMs })
        : giveOrder(peer.core, owner, { action: "withdraw", name: checkName(name), id }, { timeoutMs });
      return { removed: await removed };
    },
  }),
  operation({
    id: "complete",
    method: "GET",
    path: "/api/complete",
    summary: "The names that continue a prefix",
    parameters: v.strictObject({ prefix: SELECTION.prefix, limit: wholeNumber("The most names"), timeout }),
    answer: v.object({ names: v.array(v.string()), complete: Complete }),
    handle: ({ access, parameters: { prefix = "", limit, timeout } }) =>
      access.toRead().complete(prefix, { limit, timeoutMs: timeout }),
  }),
  operation({
    id: "watch",
    method: "GET",
    path: "/api/watch",
    summary: "Server-sent events: a put for each present record, synced, then put and delete",
    parameters: v.strictObject(SELECTION),
    answer: "text/event-stream",
    handle: ({ access, parameters }) =>
      eventStream(access.toRead().watch(parameters), ({ type, record }) => ({ type, data: record ?? {} })),
  }),
];

/** Each is still to be checked. */
export function registrationsIn(body: unknown): Registration[] {
  if (typeof body === "object" && body !== null) {
    return (Array.isArray(body) ? body : [body]) as Registration[];
  }
  throw badInput('the body must be a list of records, such as [{"name": "web"}]');
}
