import * as v from "valibot";
import type { PeerId } from "../../actors/address.ts";
import type { PeerContext } from "../base/context.ts";
import { Memo } from "../base/memo.ts";
import { PERIODS } from "../base/timings.ts";
import { procedure } from "../transport/calls.ts";
import { messageKind } from "../transport/messenger.ts";
import type { Transport } from "../transport/transport.ts";
import { type Member, MemberSchema } from "./member.ts";
import type { MemberTable } from "./member-table.ts";
import type { Mesh } from "./mesh.ts";
import type { RingEntry } from "./ring.ts";

export const NEWS = messageKind("news", v.array(MemberSchema));
export const NEWS_PER_NOTE = 32;

/** The receiver passes it on to those that sit between itself and `until`, or else to all. */
const BulletinSchema = v.object({
  number: v.number(),
  news: NEWS.schema,
  until: v.nullable(v.object({ id: v.string(), position: v.string() })),
});
type Bulletin = v.InferOutput<typeof BulletinSchema>;
const BULLETIN = messageKind("bulletin", BulletinSchema);
const BULLETINS_REMEMBERED = 256;

/** To the herald. Answered once the news has had time to reach everyone. */
const ANNOUNCE = procedure("announce", NEWS.schema, v.null());

/**
 * News in a large overlay. A bulletin costs one frame a member however much it says, so what can wait goes by the
 * herald, the first member on the ring, which gathers it into a few bulletins a period.
 */
export class Bulletins {
  /** Open to the chaos actor. */
  nextEditionAt = -Infinity;

  /** Views of the ring differ, so a bulletin can come twice. */
  readonly #passedOn = new Memo<true>(BULLETINS_REMEMBERED);
  /** As the herald: the next bulletin's news, and when it will have gone out. */
  #edition: { readonly news: Member[]; readonly sent: Promise<void> } | null = null;

  constructor(
    private readonly context: PeerContext,
    private readonly members: MemberTable,
    private readonly transport: Transport,
    private readonly mesh: Mesh,
  ) {
    transport.messenger.on(BULLETIN, (bulletin) => {
      for (const member of bulletin.news) members.hear(member);
      if (members.self.position !== null) this.#passOn(bulletin);
    });
    transport.calls.serve(ANNOUNCE, async (news) => {
      for (const member of news) members.hear(member);
      await this.#gather(news);
      await this.#untilHeard();
      return null;
    });
  }

  sendNow(news: readonly Member[]): void {
    for (let i = 0; i < news.length; i += NEWS_PER_NOTE) {
      const number = Math.floor(this.context.random() * 2 ** 48);
      this.#passOn({ number, news: news.slice(i, i + NEWS_PER_NOTE), until: null });
    }
  }

  /** Nothing rests on the herald: if it is slow, gone or too old for this, the peer sends the news itself. */
  async sendByHerald(news: Member[]): Promise<void> {
    const { context, members, transport } = this;
    await transport.calls.call(members.ring.entries[0].id, ANNOUNCE, news, context.periodMs)
      .catch(() => (this.sendNow(news), this.#untilHeard()));
  }

  #untilHeard(): Promise<void> {
    return this.context.clock.sleep(PERIODS.newsArrivesWithin * this.context.periodMs);
  }

  /** Two entries of one member both go out: a home that missed the first would take the newcomer for an owner. */
  #gather(news: readonly Member[]): Promise<void> {
    const { clock, periodMs } = this.context;
    const pauseMs = PERIODS.heraldSpeaksEvery * periodMs;
    const edition = this.#edition ??= {
      news: [],
      sent: clock.sleep(Math.min(this.nextEditionAt - clock.now(), pauseMs) || 0).then(() => {
        this.#edition = null;
        this.nextEditionAt = clock.now() + pauseMs;
        this.sendNow(edition.news);
      }),
    };
    edition.news.push(...news);
    return edition.sent;
  }

  /** Each link takes the stretch of the ring up to the next. */
  #passOn(bulletin: Bulletin): void {
    this.#passedOn.get(String(bulletin.number), () => {
      const { ring, self } = this.members;
      const { messenger } = this.transport;
      const { number, news, until } = bulletin;
      const send = (peer: PeerId, { id, position }: RingEntry): void =>
        messenger.note(peer, BULLETIN, { number, news, until: { id, position } }, peer);

      const reach = (until && this.mesh.stepsTo(ring.rankAt(until))) || Infinity;
      const within = this.mesh.shortcuts.filter(({ ahead }) => ahead < reach);
      // A peer that is off the ring leaves no gap, so the last stretch ends where the first began.
      const end = until ?? (self.position === null ? within[0] : self as RingEntry);
      within.forEach(({ id }, i) => send(id, within[i + 1] ?? end));
      for (const peer of this.mesh.offRing) {
        if (this.members.isLive(peer)) messenger.note(peer, NEWS, news, peer);
      }
      return true;
    });
  }
}
