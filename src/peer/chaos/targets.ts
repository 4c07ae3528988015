/** Whom a fault strikes. */
import type { PeerId } from "../../../actors/address.ts";
import { compareKeys } from "../../../actors/labels.ts";
import { notFound, quote } from "../../base/errors.ts";
import { sample, seededRandom } from "../../base/random.ts";
import type { Member } from "../../overlay/member.ts";
import type { AimedFault } from "./fault.ts";
import type { Victim } from "./victim.ts";

type Names = Pick<AimedFault, "peers" | "kinds" | "zones">;

/** In an order that does not depend on who joined first, so that a seed picks the same peers again. */
export function matching(
  { members, geography }: Victim["overlay"],
  { peers, kinds, zones }: Names,
): Member[] {
  const live = members.live().sort((a, b) => compareKeys(a.name, b.name) || compareKeys(a.id, b.id));
  const unknown = peers?.find((wanted) => !live.some(({ id, name }) => wanted === id || wanted === name));
  if (unknown !== undefined) {
    throw notFound(`no live peer is called ${quote(unknown)}; "coppice peers" lists them`);
  }
  const empty = zones?.find((zone) => !live.some(({ id }) => geography.of(id).zone === zone));
  if (empty !== undefined) {
    throw notFound(`no live peer is in a zone ${quote(empty)}; "coppice peers" lists the zones`);
  }
  return live.filter(({ id, name, kind }) =>
    (zones?.some((zone) => zone === geography.of(id).zone) ?? true) &&
    (peers?.some((wanted) => wanted === id || wanted === name) ?? true) &&
    (kinds?.some((one) => one === kind) ?? true)
  );
}

/** Unless it or its zone is named, `striker` is left out: whoever struck through it will want to go on watching. */
export function someOf(
  members: readonly Member[],
  striker: PeerId,
  { peers, zones, share, seed }: Names & { share: number; seed: number },
): Member[] {
  const candidates = members.filter(({ id }) => peers || zones || id !== striker);
  return sample(seededRandom(seed), candidates, Math.max(1, Math.round(members.length * share)));
}

/** The peers that stay in touch with this one, when the targets are dealt out among so many sides. */
export function sideOf(peer: PeerId, targets: readonly Member[], sides: number): PeerId[] {
  const side = targets.findIndex(({ id }) => id === peer) % sides;
  return targets.filter((_, i) => i % sides === side).map(({ id }) => id);
}
