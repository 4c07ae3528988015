import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import type { RecordRef } from "../../../actors/record.ts";
import { forbidden } from "../../base/errors.ts";
import { procedure } from "../../transport/calls.ts";
import { type Change, ChangeSchema, type GuestFields, GuestFieldsSchema } from "../model/schemas.ts";
import type { ProofChecker } from "../table/proof-checker.ts";
import type { Copies } from "./copies.ts";
import type { HomeRecords } from "./home-records.ts";
import type { Leases } from "./leases.ts";
import { changingHands, type RangeOwnership } from "./range-ownership.ts";
import type { Subscriptions } from "./subscriptions.ts";

/** Owner to home, served by {@link Writes.take}. Answered once the nodes, the live copies and the views have the change. */
export const WRITE = procedure(
  "write",
  v.object({ ...ChangeSchema.entries, ...GuestFieldsSchema.entries }),
  v.null(),
);

/** The home's half of a write. */
export class Writes {
  constructor(
    private readonly self: PeerId,
    private readonly proofChecker: ProofChecker,
    private readonly leases: Leases,
    private readonly ownership: RangeOwnership,
    private readonly hosted: HomeRecords,
    private readonly copies: Copies,
    private readonly subscriptions: Subscriptions,
  ) {}

  /** The speaker is the records' owner, or its gateway. */
  async take({ mandates, attachments, puts, drops }: Change & GuestFields, speaker: PeerId): Promise<null> {
    const impersonated = ownersIn({ puts, drops }).find((owner) =>
      !this.proofChecker.maySpeakFor(owner, speaker, mandates?.[owner])
    );
    if (impersonated) throw forbidden(`only peer ${impersonated} may change its records`);
    const toCheck = speaker === this.self ? [] : puts;
    await this.proofChecker.withGenuine(speaker, toCheck, (genuine) => {
      if (genuine.length === toCheck.length) return this.#accept({ puts, drops }, speaker, attachments);
      throw forbidden("a record lacks its owner's proof, under a token that covers its name");
    });
    return null;
  }

  #accept(given: Change, speaker: PeerId, attachments: GuestFields["attachments"]): Promise<unknown> {
    const { leases, ownership, hosted, copies, subscriptions } = this;
    // Passed over and not refused: the guest no longer waits for it, and the rest of the write is other owners'.
    const isCurrent = ({ owner }: RecordRef): boolean =>
      !leases.isFormerGateway(owner, speaker, attachments?.[owner]?.term);
    const change = attachments
      ? { puts: given.puts.filter(isCurrent), drops: given.drops.filter(isCurrent) }
      : given;
    const owners = ownersIn(change);
    for (const owner of owners) hosted.ledger.checkRoom(owner, change.puts);

    const isWritable = ({ key }: RecordRef): boolean => ownership.takesWritesTo(key);
    if (!change.puts.every(isWritable) || !change.drops.every(isWritable)) throw changingHands();
    for (const owner of owners) leases.renew(owner, speaker, attachments?.[owner]);
    const confirm = () => subscriptions.leasedViews?.confirm([...change.puts, ...change.drops]);
    return Promise.all([copies.forward(change), hosted.apply(change).then(confirm)]);
  }
}

function ownersIn({ puts, drops }: Change): PeerId[] {
  return [...new Set([...puts, ...drops].map(({ owner }) => owner))];
}
