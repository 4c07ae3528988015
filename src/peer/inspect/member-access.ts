import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import { notFound } from "../../base/errors.ts";
import { Deadline } from "../../base/retry.ts";
import type { MemberTable } from "../../overlay/member-table.ts";
import { type Calls, type Procedure, procedure } from "../../transport/calls.ts";
import type { Attachment } from "../guests/attachment.ts";
import { CENSUS, CHANGES } from "./changes.ts";
import { DETAILS } from "./details.ts";

/** Where a watcher stands. It can name the live members, and ask any of them about its nodes. */
export interface MemberAccess {
  members(): Promise<PeerId[]>;
  ask<Request, Reply>(peer: PeerId, question: Procedure<Request, Reply>, request: Request): Promise<Reply>;
}

const ANSWER_MS = 3_000;
const FROM_READERS = { fromGuests: true, needs: "read" } as const;
const MEMBERS = procedure("guest-members", v.null(), v.array(v.string()), FROM_READERS);

export function directAccess(calls: Calls, members: MemberTable): MemberAccess {
  return {
    members: () => Promise.resolve(members.live().map(({ id }) => id)),
    ask: (peer, question, request) => calls.call(peer, question, request, ANSWER_MS),
  };
}

/** A guest has no link to most members, so its gateway asks for it. */
export function accessByGateway(context: PeerContext, attachment: Attachment): MemberAccess {
  const deadline = (): Deadline => new Deadline(context, { timeoutMs: ANSWER_MS });
  return {
    members: () => attachment.call(MEMBERS, () => null, deadline()),
    ask: (peer, question, request) =>
      attachment.call(passedOn(question), () => ({ peer, request }), deadline()),
  };
}

/** A question may be about every node, so it waits `inTurn` with the guest's other reads. */
export function serveMemberAccess(
  calls: Calls,
  members: MemberTable,
  inTurn: <Reply>(guest: PeerId, ask: () => Promise<Reply>) => Promise<Reply>,
): void {
  const access = directAccess(calls, members);
  const passOn = <Request, Reply>(question: Procedure<Request, Reply>): void =>
    calls.serve(passedOn(question), ({ peer, request }, { id, guest }) => {
      if (!members.isLive(peer)) throw notFound("that peer is no live member");
      const ask = (): Promise<Reply> => access.ask(peer, question, request);
      return guest ? inTurn(id, ask) : ask();
    });
  calls.serve(MEMBERS, access.members);
  passOn(CENSUS);
  passOn(CHANGES);
  passOn(DETAILS);
}

function passedOn<Request, Reply>({ name, request, reply }: Procedure<Request, Reply>) {
  const addressed = v.object({ peer: v.string(), request });
  return procedure(
    `guest-${name}`,
    addressed as v.GenericSchema<unknown, { peer: PeerId; request: Request }>,
    reply,
    FROM_READERS,
  );
}
