import type { PeerId } from "../../actors/address.ts";
import { ID_IN_USE } from "../../signaling/protocol.ts";
import { replacedKey } from "../auth/grant.ts";
import type { PeerContext } from "../base/context.ts";
import { CoppiceError, unauthorized } from "../base/errors.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import { pick } from "../base/random.ts";
import { justAfter } from "../base/ranges.ts";
import { orNull } from "../base/retry.ts";
import { PERIODS } from "../base/timings.ts";
import type { Card } from "../transport/card.ts";
import type { Transport } from "../transport/transport.ts";
import { INCOMPATIBLE } from "../transport/wire.ts";
import { FailureDetector } from "./failure-detector.ts";
import { FlapDamper } from "./flap-damper.ts";
import { Geography } from "./geography/geography.ts";
import { Gossip } from "./gossip.ts";
import { isLive, type Member } from "./member.ts";
import { MemberTable, MOST_LINKS } from "./member-table.ts";
import { Mesh } from "./mesh.ts";
import type { Placement } from "./placement.ts";
import { Ring } from "./ring.ts";

/** How long a joining peer tries the peers that it was told of before it carries on alone. */
const JOIN_MS = 3_000;
const STRANGERS_DIALED = 4;
const REPORT_CLASH_EVERY_MS = 60_000;

/** Membership: who is in the overlay, where they sit, and the endless effort to find those who are missing. */
export class Overlay {
  readonly ring: Ring;
  readonly members: MemberTable;
  readonly detector: FailureDetector;
  readonly damper: FlapDamper;
  readonly mesh: Mesh;
  readonly gossip: Gossip;
  readonly geography: Geography;
  isJoining = true;

  /** Peers that were introduced, but are not known as members, and have not yet proved unreachable. */
  readonly #strangers = new Map<PeerId, Card>();
  /** For how many periods in a row each link has led to no known member. */
  #knocks = new Map<PeerId, number>();
  /** When a member or a signaling server last turned this peer away, because another has its id. */
  #clashedAt = -Infinity;

  constructor(
    private readonly context: PeerContext,
    self: Member,
    placement: Placement,
    private readonly transport: Transport,
    heartbeat: Heartbeat,
    ownLoad: () => number,
    zone?: string,
  ) {
    this.ring = new Ring(placement);
    const members = this.members = new MemberTable(context, self, this.ring);
    this.mesh = new Mesh(context, members, transport);
    const gossip = this.gossip = new Gossip(context, members, transport, this.mesh);
    const ping = (peer: PeerId): void => this.detector.measure(peer);
    const geography = this.geography = new Geography(context, members, transport.links, ping, zone);
    this.detector = new FailureDetector(context, members, transport, heartbeat, gossip, geography, ownLoad);
    this.damper = new FlapDamper(context, members, heartbeat, () => this.#takePosition());

    transport.router.cardOf = (peer) => members.valid(peer);
    transport.links.unreachable.on((peer) => this.#strangers.delete(peer));
    for (const server of transport.signaling) server.introduced.on((cards) => this.#meet(cards));
    transport.links.turnedAway.on(() => this.#noteClash());
    for (const server of transport.signaling) {
      server.disconnected.on(() => server.lastError?.code === "id_in_use" && this.#noteClash());
    }
    // The links have heard of it first, and closed.
    transport.credentials?.tokens.revoked.on(() => {
      for (const { id } of members.live()) {
        if (!transport.links.to(id) && transport.links.lastError(id)?.includes("revoked")) {
          members.shutOut.add(id);
        }
      }
    });
    transport.links.opened.on(({ id }) => members.shutOut.delete(id));
    members.changed.on((member, before) => this.#noteChange(member, before));
    members.forgotten.on((peer) => {
      transport.links.forget(peer);
      transport.messenger.forget(peer);
    });
  }

  /** Learns the member table from whoever answers, and takes a position. */
  async join(remembered: readonly Member[]): Promise<void> {
    const { clock, periodMs } = this.context;
    const { signaling } = this.transport;
    const introduced = signaling.flatMap((server) => server.cards);
    this.#meet([...remembered, ...introduced], Infinity);

    const startedAt = clock.now();
    const waitWhile = async (waiting: () => boolean, limitMs: () => number): Promise<void> => {
      while (waiting() && clock.now() - startedAt < limitMs()) await clock.sleep(Math.min(periodMs / 20, 10));
    };
    const hasClashed = (): boolean => this.#clashedAt > -Infinity;
    const settlingMs = Math.max(0, ...signaling.map((server) => server.welcome?.settlingMs ?? 0));
    await waitWhile(
      () => this.members.liveOthers().length === 0 && !hasClashed(),
      () => this.#strangers.size > 0 ? JOIN_MS : settlingMs,
    );
    if (hasClashed()) throw new CoppiceError("id_in_use", ID_IN_USE);
    const [first] = this.members.liveOthers();
    // If this fails, the next probe shows that the tables differ.
    if (first) await this.gossip.swapTables(first.id).catch(orNull);
    else this.#failIfTurnedAway([...introduced, ...remembered]);
    // Whoever answered first may be a newcomer too, and know nothing of the rest.
    await waitWhile(() => introduced.some(({ id }) => this.#strangers.has(id)), () => JOIN_MS);
    const elder = first?.position === null && (this.mesh.shortcuts[0] ?? this.ring.entries[0]);
    if (elder) await this.gossip.swapTables(elder.id).catch(orNull);
    // One of those may hold a read lease from this range's last home, and would not hear of the writes taken here.
    const hasMissedSome = this.#countAsLost(introduced, remembered);
    await waitWhile(() => hasMissedSome, () => PERIODS.readLease * periodMs);
    this.#takePosition();
    // In a large overlay, an answer to a member that is not yet known would find no way back.
    if (this.members.isLarge) await this.gossip.announced;
    this.isJoining = false;
  }

  /** The position is home to nothing yet. */
  #takePosition(): void {
    const { id, random } = this.context;
    const { entries } = this.ring;
    // Only behind a member that sits at a key. Behind another newcomer, whose key's member may have moved on, it could
    // inherit a range, and in a large overlay be called before it is known.
    const atKeys = this.members.isLarge ? entries.filter(({ position }) => !position.includes("\x01")) : [];
    const beside = entries.length > 0 && pick(random, atKeys.length > 0 ? atKeys : entries);
    const position = beside ? justAfter(beside.position.split("\x01")[0]) + id : "";
    this.members.updateSelf({ position });
  }

  sayGoodbye(manner: Partial<Pick<Member, "graceMs" | "isAbrupt">>): void {
    this.members.updateSelf({ state: "left", position: null, ...manner });
    this.gossip.spread();
  }

  #noteClash(): void {
    const { clock, log } = this.context;
    if (clock.now() - this.#clashedAt < REPORT_CLASH_EVERY_MS) return;
    this.#clashedAt = clock.now();
    log("error", "two peers have one id", { error: ID_IN_USE });
  }

  /** It would otherwise found an overlay of its own. */
  #failIfTurnedAway(tried: readonly Card[]): void {
    const grant = this.transport.credentials?.grant;
    for (const { id } of tried) {
      const error = this.transport.links.lastError(id);
      if (grant && error?.includes(replacedKey(grant))) {
        throw unauthorized(`cannot join peer ${id}: ${error}`);
      }
      if (error?.includes(INCOMPATIBLE)) {
        throw new CoppiceError("incompatible_version", `cannot join peer ${id}: ${error}`);
      }
    }
  }

  /** Of those that it should have met and has not heard of, so that its answers do not pass for the whole overlay's. */
  #countAsLost(introduced: readonly Card[], remembered: readonly Member[]): boolean {
    const unknown = introduced.map((card) => ({ ...this.members.self, ...card, name: card.id }));
    const missed = [...unknown, ...remembered].filter(({ id }) => !this.members.get(id));
    for (const member of missed) this.members.hearOfLoss(member, 0);
    return missed.length > 0;
  }

  #meet(cards: readonly Card[], most = STRANGERS_DIALED): void {
    const unmet = cards.filter(({ id, session }) => {
      const known = this.members.get(id);
      return id !== this.context.id && !(isLive(known) && known?.session === session);
    });
    for (const card of unmet.slice(0, most)) {
      if (this.members.self.position === null) this.#strangers.set(card.id, card);
      if (this.transport.links.to(card.id)) this.detector.knock(card.id);
      else this.transport.links.dial(card);
    }
  }

  #noteChange(member: Member, before: Member | undefined): void {
    const { id, name, state } = member;
    this.#strangers.delete(id);
    if (isLive(member) && !isLive(before)) this.members.shutOut.delete(id);
    if (id === this.context.id || isLive(member) === isLive(before)) return;
    const event = `member ${isLive(member) ? "joined" : state === "dead" ? "lost" : "left"}`;
    this.context.log(state === "dead" ? "warn" : "info", event, { peer: id, name });
    if (isLive(member)) return;
    this.transport.messenger.reset(id);
    if (state !== "dead") return;
    this.context.counters.add("members_lost");
    // It may be a link that died unnoticed, and would keep the member from being dialed again.
    this.transport.links.drop(id, "declared dead");
  }

  /** Partitions end because this never does. */
  searchForMissing(period: number): void {
    const { links, signaling } = this.transport;
    for (const list of ["dead", "latelyLost"] as const) {
      // However many members there are, a lost one is knocked at about as often.
      const hasTurn = !this.members.isLarge || this.context.random() < MOST_LINKS / this.ring.entries.length;
      const lost = hasTurn ? this.members[list]() : [];
      if (lost.length > 0) this.detector.knock(pick(this.context.random, lost).id);
    }
    const knocks = new Map<PeerId, number>();
    for (const peer of links.peers()) {
      const link = links.to(peer)!;
      if (link.kind === "relay") links.dial(link.remote);
      if (link.remote.guest || this.members.isLive(peer)) continue;
      // No verdict would ever close it, and nodes take a peer with a link for a newcomer.
      if (!this.members.get(peer)) knocks.set(peer, (this.#knocks.get(peer) ?? 0) + 1);
      if (knocks.get(peer)! > PERIODS.strangerAnswersWithin) links.drop(peer, "no member answers there");
      else this.detector.knock(peer);
    }
    this.#knocks = knocks;
    if (period % PERIODS.askForIntroductionsEvery === 0) {
      for (const server of signaling) server.askForIntroductions();
    }
  }
}
