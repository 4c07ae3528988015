/** Who has access: each member says which tokens it has met. */
import * as v from "valibot";
import type { Grant } from "../../auth/grant.ts";
import { described } from "../../base/described.ts";
import type { Overlay } from "../../overlay/overlay.ts";
import type { AttachedGuests } from "../../registry/owner/attached-guests.ts";
import { procedure } from "../../transport/calls.ts";
import type { Transport } from "../../transport/transport.ts";
import { Count } from "../../transport/wire.ts";

export const TokenUseSchema = v.object({
  id: v.string(),
  label: v.nullable(v.string()),
  rights: v.array(v.string()),
  prefixes: v.array(v.string()),
  expiresAt: described(v.number(), "Milliseconds since 1970"),
  key: described(v.string(), "The key that signed it"),
  members: described(v.array(v.string()), "The ids of the members that hold it"),
  guests: described(Count, "How many guests hold it"),
  lastUsedAt: described(v.nullable(v.number()), "When it last opened a link or made a request"),
});
export type TokenUse = v.InferOutput<typeof TokenUseSchema>;

export const TOKENS_IN_USE = procedure("tokens-in-use", v.null(), v.array(TokenUseSchema));

const ANSWER_MS = 3_000;

/** It speaks for the members that it has links to as well, since a released one cannot. */
export function tokensInUse({ card, credentials, links }: Transport, guests: AttachedGuests): TokenUse[] {
  if (!credentials) return [];
  const linked = links.peers().map((peer) => links.to(peer)!);
  return merged([
    useOf(credentials.grant, { members: [card.id] }),
    ...linked.map(({ grant, remote }) =>
      useOf(grant!, remote.guest ? { guests: Number(guests.speaksFor(remote.id)) } : { members: [remote.id] })
    ),
    ...credentials.accessLog.lastUses.map(({ grant, at }) => useOf(grant, { lastUsedAt: at })),
  ]);
}

/** `silent` has the names of the members that did not answer. */
export async function surveyTokens(
  { transport: { calls }, overlay }: { readonly transport: Transport; readonly overlay: Overlay },
): Promise<{ uses: TokenUse[]; silent: string[] }> {
  const members = overlay.members.live();
  const answers = await Promise.all(
    members.map(({ id }) => calls.call(id, TOKENS_IN_USE, null, ANSWER_MS).catch(() => null)),
  );
  return {
    uses: merged(answers.flatMap((uses) => uses ?? [])),
    silent: members.filter((_, i) => !answers[i]).map(({ name }) => name),
  };
}

function useOf(
  { id, label, rights, prefixes, expiresAt, overlay: key }: Grant,
  use: Partial<TokenUse>,
): TokenUse {
  const unused = { members: [], guests: 0, lastUsedAt: null };
  return { id, label, rights: [...rights], prefixes: [...prefixes], expiresAt, key, ...unused, ...use };
}

function merged(uses: readonly TokenUse[]): TokenUse[] {
  return [...Map.groupBy(uses, ({ key, id }) => `${key} ${id}`).values()].map((same) => ({
    ...same[0],
    members: [...new Set(same.flatMap(({ members }) => members))],
    guests: same.reduce((sum, { guests }) => sum + guests, 0),
    lastUsedAt: same.reduce((last, { lastUsedAt }) => Math.max(last, lastUsedAt ?? 0), 0) || null,
  }));
}
