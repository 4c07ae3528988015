import QuickLRU from "quick-lru";
import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import { type Grant, requireWriting } from "../../auth/grant.ts";
import type { PeerContext } from "../../base/context.ts";
import { timedOut, unreachable } from "../../base/errors.ts";
import { amendAll } from "../../registry/owner/amend-all.ts";
import type { Owner } from "../../registry/owner/owner.ts";
import type { Procedure } from "../../transport/calls.ts";
import type { Transport } from "../../transport/transport.ts";
import { withMaintenance } from "../health/maintenance.ts";
import { type Address, ORDER, type SignedOrder, subjectOf, TICKET } from "./protocol.ts";

const OPEN_TICKETS = 4096;

/** Takes other peers' orders about its own records, and passes on those for its guests. */
export function obeyOrders(
  context: PeerContext,
  { calls, credentials }: Transport,
  owner: Owner,
  isGuest: (peer: PeerId) => boolean = () => false,
): void {
  const { id: self, session, clock, log } = context;
  /** When each runs out. */
  const tickets = new QuickLRU<string, number>({ maxSize: OPEN_TICKETS });
  let issued = 0;

  const serve = <Request extends Address, Reply>(
    procedure: Procedure<Request, Reply>,
    answer: (request: Request) => Reply | Promise<Reply>,
  ): void =>
    calls.serve(procedure, (request) => {
      if (request.owner === self) return answer(request);
      if (isGuest(request.owner)) return calls.call(request.owner, procedure, request, request.timeoutMs);
      throw unreachable(`peer ${request.owner} has moved`);
    });

  /** The signer's token, if it and this peer's own both cover the name. */
  const authorize = ({ order, ticket, attestation = "" }: SignedOrder): Grant | undefined => {
    if (!credentials) return undefined;
    const { grant } = credentials.tokens.readAttestation(
      attestation,
      "caller",
      subjectOf(self, ticket, order),
    );
    credentials.tokens.requireInForce(grant);
    for (const writer of [grant, credentials.grantInForce()]) requireWriting(writer, [order.name]);
    return grant;
  };

  serve(TICKET, ({ timeoutMs }) => {
    const ticket = `${session}.${issued++}`;
    tickets.set(ticket, clock.now() + timeoutMs);
    return ticket;
  });
  serve(ORDER, async (signed) => {
    const { order: { action, name, id, reason = "" }, ticket, timeoutMs } = signed;
    const grant = authorize(signed);
    if (!(clock.now() < tickets.get(ticket)!)) {
      throw timedOut("the order came too late, or for a second time");
    }
    tickets.delete(ticket);

    const records = owner.records(self, keyOf(name)).filter((record) => record.id === (id ?? record.id));
    log("info", "order taken", { action, name, id, records: records.length, token: grant?.id });
    const change = withMaintenance(action === "start-maintenance" ? reason : null);
    if (action === "withdraw") await owner.withdraw(self, records, { timeoutMs });
    else await amendAll(owner, records, change);
    return records.length;
  });
}
