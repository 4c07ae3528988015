import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import type { PeerContext } from "../base/context.ts";
import { PERIODS } from "../base/timings.ts";
import { procedure } from "../transport/calls.ts";
import type { Transport } from "../transport/transport.ts";
import { Count } from "../transport/wire.ts";
import { Bulletins, NEWS, NEWS_PER_NOTE } from "./bulletins.ts";
import { hashOf, type Member, MemberSchema } from "./member.ts";
import { type MemberTable, partOf } from "./member-table.ts";
import type { Mesh } from "./mesh.ts";

/** Large tables are compared in parts, and only those that differ are swapped. */
const TABLE_DIGESTS = procedure("member-digests", v.null(), v.array(v.number()));

const TableSchema = v.object({
  members: v.array(MemberSchema),
  lost: v.array(v.object({ id: v.string(), agoMs: v.pipe(v.number(), v.minValue(0)) })),
  /** Without this it is the whole table. */
  parts: v.optional(v.array(Count)),
});
type Table = v.InferOutput<typeof TableSchema>;
const SWAP_TABLES = procedure("members", TableSchema, TableSchema);
const SWAPS_AT_ONCE = 2;

/** Spreads changes to the member table: news at once, and tables wherever two are found to differ. */
export class Gossip {
  /** In a large overlay: settles once the others have had time to hear what this peer last said of itself. */
  announced = Promise.resolve();
  readonly bulletins: Bulletins;
  /** When each part of the table last changed. Open to the chaos actor. */
  readonly changedAt: number[] = [];

  readonly #unsent = new Set<PeerId>();
  readonly #swaps = new Map<PeerId, Promise<void>>();
  #swappedAt = -Infinity;

  constructor(
    private readonly context: PeerContext,
    private readonly members: MemberTable,
    private readonly transport: Transport,
    mesh: Mesh,
  ) {
    this.bulletins = new Bulletins(context, members, transport, mesh);
    const spreadSoon = context.clock.coalesce(() => this.spread());
    members.changed.on((member, before, isNews) => {
      this.changedAt[partOf(member.id)] = context.clock.now();
      if (!isNews) return;
      if (members.isLarge && member.position !== null) {
        // Denials and goodbyes cannot wait for the herald.
        const isRoutine = before && (member.position !== before.position || member.owns !== before.owns);
        if (isRoutine && member === members.self) return this.#announce(member, before);
        // Nor can a verdict from the peer that takes the range over.
        const isHeir = members.ring.homeOfPoint(member.position) === context.id;
        if (member.state === "dead" && !isHeir) {
          return context.clock.spawn(this.bulletins.sendByHerald([member]));
        }
      }
      this.#unsent.add(member.id);
      spreadSoon();
    });
    transport.messenger.on(NEWS, (news) => news.forEach((member) => members.hear(member)));
    transport.calls.serve(TABLE_DIGESTS, () => members.partDigests);
    transport.calls.serve(SWAP_TABLES, (theirs) => {
      this.#merge(theirs);
      return this.#table(theirs.parts);
    });
  }

  spread(): void {
    const { members, transport: { messenger } } = this;
    const all: Member[] = [...this.#unsent].flatMap((peer) => members.valid(peer) ?? []);
    this.#unsent.clear();
    if (members.isLarge) return this.bulletins.sendNow(all);
    while (all.length > 0) {
      const news = all.splice(0, NEWS_PER_NOTE);
      for (const { id } of members.liveOthers()) messenger.note(id, NEWS, news);
    }
  }

  /** Of this peer's own entry. Its neighbours hear of a move first, since nodes are already on their way to them. */
  #announce(self: Member, before: Member): void {
    const { members, transport: { links, messenger } } = this;
    const hasMoved = before.position !== null && self.position !== before.position;
    for (const peer of hasMoved ? links.peers() : []) {
      if (members.isLive(peer)) messenger.note(peer, NEWS, [self]);
    }
    this.announced = this.bulletins.sendByHerald([self]);
    this.context.clock.spawn(this.announced);
  }

  /** For a peer whose table was seen to differ. Some news is always on its way in a large overlay, so there it is rationed. */
  noticeDifference(peer: PeerId): void {
    const { clock, periodMs } = this.context;
    if (
      this.#swaps.size >= SWAPS_AT_ONCE ||
      (this.members.isLarge && clock.now() - this.#swappedAt < periodMs / 2)
    ) return;
    this.#swappedAt = clock.now();
    clock.spawn(this.swapTables(peer));
  }

  /** One at a time with each peer. */
  swapTables(peer: PeerId): Promise<void> {
    if (!this.#swaps.has(peer)) {
      this.#swaps.set(peer, this.#swap(peer).finally(() => this.#swaps.delete(peer)));
    }
    return this.#swaps.get(peer)!;
  }

  async #swap(peer: PeerId): Promise<void> {
    const { members, context: { clock, periodMs }, transport: { calls } } = this;
    const timeoutMs = Math.max(3 * periodMs, 2000);
    let parts: number[] | undefined;
    if (members.isLarge) {
      const theirs = await calls.call(peer, TABLE_DIGESTS, null, timeoutMs);
      await clock.sleep(PERIODS.newsArrivesWithin * periodMs);
      // A part that has changed here lately is most likely one of which news is still on its way, or whose
      // member is suspected. To a newcomer, all parts are new.
      const latelyMs = (PERIODS.deadAfterHearsay + 2 * PERIODS.newsArrivesWithin) * periodMs;
      const isAstir = (part: number): boolean =>
        members.self.position !== null && Math.abs(clock.now() - this.changedAt[part]) < latelyMs;
      const ours = members.partDigests;
      parts = [...ours.keys()].filter((part) => ours[part] !== theirs[part] && !isAstir(part));
      if (parts.length === 0) return;
    }
    await calls.callAndUse(peer, SWAP_TABLES, this.#table(parts), timeoutMs, (theirs) => this.#merge(theirs));
  }

  #table(parts: number[] | undefined): Table {
    const table = this.members;
    const wanted = parts && new Set(parts);
    // What is corrupt here must not reach a peer that would close the link over it.
    const isSent = (member: Member): boolean =>
      hashOf(member) !== null && (wanted?.has(partOf(member.id)) ?? true);
    const now = this.context.clock.now();
    const lost = table.latelyLost().filter(isSent).map(({ id }) => ({
      id,
      agoMs: now - table.departedAt(id)!,
    }));
    return { members: [...table.entries.values()].filter(isSent), lost, ...(parts && { parts }) };
  }

  #merge({ members, lost }: Table): void {
    const lostAgo = new Map(lost.map(({ id, agoMs }) => [id, agoMs]));
    for (const member of members) {
      // Unlike news, a table does not reach the accused, so its "dead" is only a reason to ask.
      const isHearsay = this.members.isLarge && member.state === "dead" && this.members.isLive(member.id);
      this.members.hear(isHearsay ? { ...member, state: "suspect" } : member);
      const agoMs = lostAgo.get(member.id);
      if (agoMs !== undefined) this.members.hearOfLoss(member, agoMs);
    }
    // The news of how a suspicion ended may have gone by already, and nothing would repeat it.
    for (const { id, state } of this.members.isLarge ? members : []) {
      if (state !== "alive" && this.members.isLive(id)) this.members.disputed.emit(id, false);
    }
  }
}
