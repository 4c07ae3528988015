/** The two ways in which records go without their owner's word or silence: its token is revoked, or it is forgotten. */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { PeerIdSchema } from "../../../signaling/protocol.ts";
import { CoppiceError, quote } from "../../base/errors.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import { Deadline, type WaitOptions } from "../../base/retry.ts";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import type { Copies } from "./copies.ts";
import { isIndexEntry } from "../model/indexes.ts";
import type { Ledger } from "../table/ledger.ts";
import type { RegistryParts } from "../parts.ts";

/** Answers how many of the owner's records the peer hosted. */
const FORGET = procedure("forget", PeerIdSchema, Count);

export function serveEvictions(parts: RegistryParts, copies: Copies): void {
  const { context, calls, members, leases, hosted, proofChecker } = parts;

  proofChecker.proofsVoided.on(() => {
    const revokedIn = (ledger: Ledger) =>
      ledger.within([EVERYTHING]).filter((record) => proofChecker.isRevoked(record));
    copies.ledger.apply({ puts: [], drops: revokedIn(copies.ledger) });
    context.clock.spawn(hosted.apply({ puts: [], drops: revokedIn(hosted.ledger) }));
  });

  calls.serve(FORGET, async (owner) => {
    const drops = hosted.ledger.of(owner).within(EVERYTHING);
    if (members.isLive(owner) || (drops.length > 0 && members.isLive(leases.speakerOf(owner)))) {
      throw stillThere(owner);
    }
    leases.forfeit(owner);
    // It is then no longer counted as lost, nor dialed.
    members.declare(owner, "left");
    copies.ledger.forget(owner);
    await hosted.apply({ puts: [], drops });
    return drops.filter((record) => !isIndexEntry(record)).length;
  });
}

/** `given` is an id, or the name of a member that is gone. */
export async function forgetOwner(
  parts: RegistryParts,
  given: string,
  options?: WaitOptions,
): Promise<number> {
  const { context, calls, members } = parts;
  const named = [...members.entries.values()].filter(({ name }) => name === given).map(({ id }) => id);
  const gone = named.filter((id) => !members.isLive(id));
  if (gone.length > 1) {
    throw new CoppiceError(
      "bad_input",
      `several peers were called ${quote(given)}; give one of ${gone.join(", ")}`,
    );
  }
  const owner = members.get(given)?.id ?? gone[0] ?? named[0] ?? given;
  if (members.isLive(owner)) throw stillThere(owner);
  const wasMember = members.get(owner) !== undefined;

  const { leftMs } = new Deadline(context, options);
  const asked = v.is(PeerIdSchema, owner) ? members.live() : [];
  const counts = await Promise.all(asked.map(({ id }) => calls.call(id, FORGET, owner, leftMs)));
  const removed = counts.reduce((sum, count) => sum + count, 0);
  if (wasMember || removed > 0) return removed;
  throw new CoppiceError(
    "not_found",
    `no peer or owner is called ${quote(given)}; "coppice peers --all" lists them`,
  );
}

function stillThere(owner: PeerId): CoppiceError {
  return new CoppiceError(
    "bad_input",
    `peer ${owner} is still in the overlay, and would bring its records back; stop it, or revoke its token`,
  );
}
