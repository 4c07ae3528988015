import type { PeerId } from "../../../actors/address.ts";
import { encode } from "../../../signaling/protocol.ts";
import type { PeerContext } from "../../base/context.ts";
import { CoppiceError, messageOf, unreachable } from "../../base/errors.ts";
import type { Heartbeat } from "../../base/heartbeat.ts";
import { sample } from "../../base/random.ts";
import { Deadline, isTransient } from "../../base/retry.ts";
import { guestSilenceMs, PERIODS } from "../../base/timings.ts";
import type { Card } from "../../transport/card.ts";
import { COSTS, Pacer } from "../../transport/guest-rate.ts";
import type { Transport } from "../../transport/transport.ts";
import { INCOMPATIBLE } from "../../transport/wire.ts";
import { ATTACH, type Attach, DISMISSED, HERE, MOVED_ON, NEWS, type News, type Priced } from "./protocol.ts";

/** One to the gateway, and one in reserve, since a tab can make no new link while signaling is down. */
const LINKS = 2;
const DIAL_EVERY_MS = 500;
const MAX_HOSTS = 32;

/** Keeps a guest attached to a gateway: finds one, notices that it is gone, and finds the next. */
export class Attachment {
  gateway: PeerId | null = null;
  /** The gateway's latest. */
  news: News | null = null;
  readonly pacer: Pacer;

  /** One that fails is forgotten until it is named again. */
  readonly #hosts = new Map<PeerId, Card>();
  /** Those whose links have closed since the gateway was last heard. */
  readonly #lost = new Set<PeerId>();
  #preferred: PeerId | null = null;
  #attaching = false;
  #attempts = 0;
  #heardAt = 0;
  #dialedAt = -Infinity;
  #introductions = 0;
  #lastError: string | null = null;

  /** `table` gives what a new gateway is to hold. */
  constructor(
    private readonly context: PeerContext,
    private readonly transport: Transport,
    private readonly heartbeat: Heartbeat,
    private readonly table: (gateway: PeerId) => Attach,
  ) {
    this.pacer = new Pacer(context.clock);

    const { links, router, messenger, signaling } = transport;
    router.cardOf = (peer) => this.#hosts.get(peer);
    for (const server of signaling) {
      this.#learn(server.cards);
      server.introduced.on((cards) => {
        // A server that has just restarted may not have its hosts back yet.
        if (server.welcome?.settlingMs === 0) this.#introductions++;
        this.#learn(cards);
        this.#seek();
      });
    }
    messenger.on(NEWS, (news, { id }) => {
      if (id !== this.gateway) return;
      this.#hear(news);
      messenger.note(id, HERE, null);
    });
    messenger.on(DISMISSED, (_, { id }) => id === this.gateway && this.startOver());
    links.opened.on(({ id }) => id === this.gateway ? messenger.note(id, HERE, null) : this.#seek());
    links.lost.on((peer) => this.#lose(peer));
    links.unreachable.on((peer) => this.#abandon(peer, links.lastError(peer) ?? "no link"));
  }

  refreshHosts(period: number): void {
    if (this.gateway === null || period % PERIODS.askForIntroductionsEvery === 0) this.#askForHosts();
  }

  /** Attaches anew, which hands over the whole table again. */
  startOver(): void {
    // Nothing will notice if it dies from now on, and a watch's pull would wait for it for a day.
    if (this.gateway) this.transport.calls.giveUpOn(this.gateway);
    this.gateway = null;
    this.#seek();
  }

  moveTo(host: PeerId): void {
    this.#preferred = host;
    this.startOver();
  }

  /** Hangs up on a host that was only tried. */
  passOver(host: PeerId): void {
    if (host !== this.gateway && !this.#attaching) this.#forget(host);
  }

  /** Waits for a gateway, and fails with `no_host` once there is nobody left to try. */
  async ready(deadline: Deadline): Promise<PeerId> {
    const introductions = this.#introductions;
    const servers = this.transport.signaling;
    while (this.gateway === null) {
      // The first answer may have been on its way before this call.
      const isUpToDate = this.#introductions >= introductions + 2 ||
        !servers.some(({ connected }) => connected);
      if (!isUpToDate) this.#askForHosts();
      this.#seek();
      this.transport.credentials?.grantInForce();
      if ((this.#hosts.size === 0 && isUpToDate) || !await deadline.pause()) throw this.#noHost();
    }
    return this.gateway;
  }

  /** Asks whichever member is the gateway, and the next one if that is lost. `request` is made anew for each. */
  async call<Request, Reply>(
    procedure: Priced<Request, Reply>,
    request: (timeoutMs: number) => Request,
    deadline: Deadline,
  ): Promise<Reply> {
    while (true) {
      const gateway = await this.ready(deadline);
      const attempts = this.#attempts;
      try {
        // The gateway's time runs out first, so that an incomplete answer still gets here.
        const reply = await this.callAt(gateway, procedure, request(0.9 * deadline.leftMs), deadline.leftMs);
        // Homes pass over a former gateway's writes, so its acknowledgement means nothing.
        if (attempts === this.#attempts) return reply;
        throw unreachable("the guest has moved to another gateway");
      } catch (error) {
        if (!isTransient(error) || !await deadline.pause()) throw error;
      }
    }
  }

  async callAt<Request, Reply>(
    gateway: PeerId,
    procedure: Priced<Request, Reply>,
    request: Request,
    timeoutMs: number,
  ): Promise<Reply> {
    const { calls } = this.transport;
    try {
      return await this.#inTurn(procedure, request, () => calls.call(gateway, procedure, request, timeoutMs));
    } catch (error) {
      if (!(error instanceof CoppiceError && error.code === "no_host")) throw error;
      if (gateway === this.gateway) this.#abandon(gateway, error.message);
      throw unreachable(error.message);
    }
  }

  #inTurn<Request, Reply>(
    { cost }: Priced<Request, Reply>,
    request: Request,
    call: () => Promise<Reply>,
  ): Promise<Reply> {
    const extra = cost ? cost(request) + encode(request).length * COSTS.byte : 0;
    return new Promise((resolve) => this.pacer.pace(1 + extra, () => resolve(call())));
  }

  /** A link may only be giving way to a better one. But a host that hangs up twice is turning this guest away. */
  #lose(host: PeerId): void {
    const { links, messenger } = this.transport;
    if (!this.#hosts.has(host)) return;
    if (this.#lost.has(host)) return this.#abandon(host, links.lastError(host) ?? "it hung up");
    this.#lost.add(host);
    if (host === this.gateway) messenger.note(host, HERE, null);
  }

  checkOnGateway(): void {
    const silentMs = this.heartbeat.attentiveMs - this.#heardAt;
    if (this.gateway && silentMs > guestSilenceMs(this.news!.periodMs)) {
      this.#abandon(this.gateway, "it is silent");
    }
    this.#seek();
  }

  #seek(): void {
    const { clock, random } = this.context;
    const { links } = this.transport;
    // Servers first: tabs come and go.
    const hosts = sample(random, [...this.#hosts.values()], MAX_HOSTS)
      .sort((a, b) => Number(a.kind === "browser") - Number(b.kind === "browser"));
    const linked = hosts.filter(({ id }) => links.to(id));
    if (this.gateway === null && !this.#attaching && linked.length > 0) {
      clock.spawn(this.#attach((linked.find(({ id }) => id === this.#preferred) ?? linked[0]).id));
    }

    if (clock.now() - this.#dialedAt < DIAL_EVERY_MS || hosts.length === 0) return;
    this.#dialedAt = clock.now();
    // Any of them, once the first choice has had its chance: a frozen host neither answers nor fails.
    const unlinked = hosts.filter(({ id }) => !links.to(id));
    const wanted = linked.length < LINKS ? [...unlinked.slice(0, 1), ...sample(random, unlinked, 1)] : [];
    for (const card of [...wanted.slice(0, LINKS - linked.length), ...linked]) links.dial(card);
  }

  async #attach(host: PeerId): Promise<void> {
    const { calls } = this.transport;
    this.#attaching = true;
    this.#attempts++;
    try {
      await calls.callAndUse(
        host,
        ATTACH,
        this.table(host),
        guestSilenceMs(this.context.periodMs),
        (news) => {
          this.gateway = host;
          this.#lastError = null;
          this.#hear(news);
          this.context.log("info", "attached to a gateway", { peer: host });
        },
      );
    } catch (error) {
      this.context.clock.run(() => this.#hosts.has(host) && this.#abandon(host, messageOf(error)));
    } finally {
      this.#attaching = false;
    }
  }

  #abandon(host: PeerId, reason: string): void {
    this.#lastError = `peer ${host}: ${reason}`;
    this.#dialedAt = -Infinity;
    if (host === this.gateway) {
      this.gateway = null;
      this.context.log("warn", "gateway lost", { peer: host, reason });
    }
    this.#forget(host);
  }

  #forget(host: PeerId): void {
    const { links, messenger } = this.transport;
    this.#hosts.delete(host);
    this.#lost.delete(host);
    links.drop(host, MOVED_ON);
    links.forget(host);
    messenger.reset(host);
    messenger.forget(host);
  }

  #hear(news: News): void {
    this.news = news;
    this.#lost.clear();
    this.#heardAt = this.heartbeat.attentiveMs;
    this.#learn([...news.hosts, ...news.zones?.map(([, card]) => card) ?? []]);
  }

  #learn(cards: readonly Card[]): void {
    for (const card of cards) {
      // Those that were named last are kept longest.
      this.#hosts.delete(card.id);
      this.#hosts.set(card.id, card);
    }
    for (const id of this.#hosts.keys()) {
      if (this.#hosts.size <= MAX_HOSTS) break;
      if (id !== this.gateway && !this.transport.links.to(id)) this.#hosts.delete(id);
    }
  }

  #askForHosts(): void {
    for (const server of this.transport.signaling) server.askForIntroductions();
  }

  #noHost(): CoppiceError {
    const last = this.#lastError;
    if (last?.includes(INCOMPATIBLE)) return new CoppiceError("incompatible_version", `cannot use ${last}`);
    const advice = 'start one with "coppice peer", or join without host: false';
    return new CoppiceError("no_host", `no hosting peer is in reach${last ? ` (${last})` : ""}; ${advice}`);
  }
}
