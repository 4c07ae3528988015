import type { HeldRecord } from "../../actors/record.ts";
import type { PeerContext } from "../base/context.ts";
import { type CoppiceError, messageOf, unsupported } from "../base/errors.ts";
import { Heartbeat } from "../base/heartbeat.ts";
import { Deadline, isUnsupported, type WaitOptions } from "../base/retry.ts";
import {
  type Answer,
  checkCount,
  type CheckedQuery,
  checkQuery,
  checkSelection,
  type Counted,
  type CountQuery,
  heldRecord,
  isPlain,
  matches,
  type Query,
  type Selection,
  type ServiceRecord,
  shownBy,
} from "../registry/model/query.ts";
import type { CheckedRegistration } from "../registry/model/registration.ts";
import { Feed } from "../registry/query/feed.ts";
import { ProofChecker } from "../registry/table/proof-checker.ts";
import type { Transport } from "../transport/transport.ts";
import { Channels } from "./channels/channels.ts";
import type { Completions, PeerCore, Standing } from "./core.ts";
import type { Locator } from "./distance/locator.ts";
import { Attachment } from "./guests/attachment.ts";
import { GatewayChoice } from "./guests/gateway-choice.ts";
import { GuestOwner } from "./guests/guest-owner.ts";
import { GuestWatch } from "./guests/guest-watch.ts";
import { COMPLETE, COUNT, DETACH, FIND, PEERS, QUERY, refuseChecks, UNWATCH } from "./guests/protocol.ts";
import type { PeerView } from "./inspect/inspector.ts";
import { loadCalling, type PeerPorts } from "./options.ts";
import type { Instances } from "./pools/instances.ts";

const GOODBYE_MS = 2_500;

/** A peer that is no member and hosts nothing. A member, its gateway, holds its records and reads the tree for it. */
export class GuestPeer implements PeerCore {
  readonly heartbeat: Heartbeat;
  readonly attachment: Attachment;
  readonly channels: Channels;
  readonly owner: GuestOwner;
  readonly pools = new Set<Instances>();

  readonly #choice: GatewayChoice;
  readonly #proofChecker: ProofChecker;
  readonly #feeds = new Set<Feed>();
  #locator: Locator | undefined;
  #nextWatch = 0;
  #hasRegistered = false;
  #term = 0;

  constructor(
    readonly context: PeerContext,
    readonly transport: Transport,
    private readonly ports: PeerPorts,
    zone?: string,
  ) {
    const { credentials, links, messenger } = transport;
    const heartbeat = this.heartbeat = new Heartbeat(context, {
      everyPulse: () => {
        transport.pulse();
        attachment.checkOnGateway();
        owner.withdrawUnrenewed();
      },
      everyPeriod: (count) => {
        attachment.refreshHosts(count);
        context.clock.spawn(this.#choice.review());
        owner.table.audit();
        owner.retryUnconfirmed();
      },
    });
    links.arriving.on(() => heartbeat.poke());
    const proofChecker = this.#proofChecker = new ProofChecker(context, credentials, messenger);
    const attachment: Attachment = this.attachment = new Attachment(
      context,
      transport,
      heartbeat,
      (gateway) => ({
        records: owner.wholeTable(),
        ...(credentials && { mandate: credentials.signer.mandateFor(gateway) }),
        term: this.#hasRegistered ? ++this.#term : 0,
      }),
    );
    const owner: GuestOwner = this.owner = new GuestOwner(context, proofChecker, attachment);
    // What it signed under an earlier token goes when that is revoked, or its key is replaced.
    credentials?.tokens.revoked.on(() => {
      const isVoid = (record: HeldRecord) => record.proof && proofChecker.needsNewProof(record);
      if (owner.records(context.id).some(isVoid)) attachment.startOver();
    });
    transport.calls.learnMore = async () => {
      const { obeyOrders } = await loadCalling(ports);
      if (transport.calls.learnMore) obeyOrders(context, transport, owner);
      transport.calls.learnMore = null;
    };
    const { pacer } = attachment;
    this.channels = new Channels(context, messenger, (_, deadline) => attachment.ready(deadline), pacer);
    this.#choice = new GatewayChoice(context, transport, attachment, () => this.channels.isIdle, zone);
  }

  /** Having no host is no reason to fail: one may come. */
  async join(): Promise<void> {
    try {
      await this.attachment.ready(new Deadline(this.context));
    } catch (error) {
      if ((error as CoppiceError).code !== "no_host") throw error;
    }
  }

  standing(): Standing {
    const { gateway, news } = this.attachment;
    const { peers = 0, unreachable = 0 } = gateway && news || {};
    return { ready: gateway !== null, peers, nodes: 0, unreachable, zone: this.#choice.zone };
  }

  async register(registrations: readonly CheckedRegistration[], options?: WaitOptions): Promise<void> {
    registrations.forEach(refuseChecks);
    const deadline = new Deadline(this.context, options);
    if (this.attachment.gateway === null) await this.attachment.ready(deadline);
    this.#hasRegistered = true;
    await this.owner.register(this.context.id, registrations, { ...options, timeoutMs: deadline.leftMs });
  }

  async find(query: Query, options?: WaitOptions): Promise<Answer> {
    const checked = checkQuery(query);
    const request = (timeoutMs: number) => ({ query: { ...query, proofs: true }, timeoutMs });
    const deadline = new Deadline(this.context, options);
    const answer = await this.attachment.call(isPlain(checked) ? FIND : QUERY, request, deadline).catch(
      tooOld,
    );
    const records = (await this.#genuine(answer.records, checked)).map(shownBy(checked));
    if (checked.near) {
      await this.#choice.timeGateway();
      const ofOwner = new Map(answer.records.map((record) => [record.owner, record]));
      for (const record of records) {
        const { rtt, zone } = ofOwner.get(record.owner)!;
        Object.assign(record, { rtt: this.#choice.beyondGateway(rtt), zone });
      }
    }
    return { ...answer, records, complete: answer.complete && records.length === answer.records.length };
  }

  async count(query: CountQuery, options?: WaitOptions): Promise<Counted> {
    checkCount(query);
    const deadline = new Deadline(this.context, options);
    const [counted, groups] = await this.attachment.call(
      COUNT,
      (timeoutMs) => ({ query, timeoutMs }),
      deadline,
    )
      .catch(tooOld);
    return { ...counted, ...(groups && { groups: Object.fromEntries(groups) }) };
  }

  async locator(): Promise<Locator> {
    const { GuestLocator } = await loadCalling(this.ports);
    return this.#locator ??= new GuestLocator(this.context, this.attachment, this.#choice);
  }

  complete(query: Query, options?: WaitOptions): Promise<Completions> {
    checkQuery(query);
    const deadline = new Deadline(this.context, options);
    return this.attachment.call(COMPLETE, (timeoutMs) => ({ query, timeoutMs }), deadline);
  }

  watch(selection: Selection): Feed {
    const { context, transport, attachment } = this;
    const checked = checkSelection(selection);
    const id = this.#nextWatch++;
    const follow = (): void =>
      void watch.follow(id, { ...selection, proofs: true }).catch((e) => feed.end(e));
    const feed = new Feed(shownBy(checked), follow);
    const watch = new GuestWatch(context, attachment, feed, (records) => this.#genuine(records, checked));
    this.#feeds.add(feed);
    feed.ended.on(() => {
      this.#feeds.delete(feed);
      if (watch.gateway && watch.gateway === attachment.gateway) {
        transport.messenger.send(watch.gateway, UNWATCH, id);
      }
    });

    return feed;
  }

  /** As its gateway knows them, but with its own links and times. */
  async peers({ all = false, ...options }: WaitOptions & { readonly all?: boolean }): Promise<PeerView[]> {
    const peers = await this.attachment.call(PEERS, () => ({ all }), new Deadline(this.context, options));
    await this.#choice.timeGateway();
    return peers.map((peer) => ({
      ...peer,
      link: this.transport.links.to(peer.id)?.kind ?? "none",
      rtt: this.#choice.beyondGateway(peer.rtt),
      zone: peer.zone ?? null,
    }));
  }

  readonly report = onlyForHosts("have health checks");
  readonly verify = onlyForHosts("verify the whole tree");
  readonly repair = onlyForHosts("repair the tree");
  readonly forget = onlyForHosts("forget an owner");
  readonly rename = onlyForHosts("have a name");

  async leave(): Promise<void> {
    const { gateway } = this.attachment;
    for (const feed of this.#feeds) feed.end();
    this.channels.close();
    if (!gateway) return;
    // Its caller is told if it fails.
    const { nextWrite } = this.owner;
    if (nextWrite) await Promise.allSettled([this.context.clock.within(GOODBYE_MS, nextWrite, () => {})]);
    await this.attachment.callAt(gateway, DETACH, null, GOODBYE_MS).catch((error) =>
      this.context.log("warn", "left without a goodbye, so its records linger", { error: messageOf(error) })
    );
  }

  leaveAtOnce(): void {
    this.context.clock.spawn(this.leave());
    this.transport.messenger.flush();
  }

  /** With a key, its gateway is trusted no further than any other host. */
  async #genuine(records: ServiceRecord[], query: CheckedQuery): Promise<HeldRecord[]> {
    const genuine = await this.#proofChecker.genuine(records.map(heldRecord), query.range);
    return genuine.filter((record) => matches(query, record));
  }
}

function tooOld(error: unknown): never {
  throw isUnsupported(error)
    ? unsupported("this guest's gateway is too old for that query; upgrade it")
    : error;
}

function onlyForHosts(what: string): () => never {
  return () => {
    throw unsupported(`a guest cannot ${what}; join without host: false`);
  };
}
