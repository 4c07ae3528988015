import { keyOf } from "../../actors/labels.ts";
import { identityOf, type RecordRef } from "../../actors/record.ts";
import type { PeerContext } from "../base/context.ts";
import { CoppiceError, messageOf, quote } from "../base/errors.ts";
import { Heartbeat } from "../base/heartbeat.ts";
import { contains } from "../base/ranges.ts";
import { Deadline, isRefusal, type WaitOptions } from "../base/retry.ts";
import { Channels } from "./channels/channels.ts";
import { Attachment } from "./guests/attachment.ts";
import { GuestWatch, withoutProof } from "./guests/guest-watch.ts";
import { COMPLETE, DETACH, FIND, GUEST_LIMITS, PEERS, type SentEntry, WRITE } from "./guests/protocol.ts";
import type { PeerView } from "./inspect/inspector.ts";
import { holds } from "../registry/model/conditions.ts";
import {
  type Answer,
  type CheckedQuery,
  checkQuery,
  type Query,
  type Selection,
  type ServiceRecord,
} from "../registry/model/query.ts";
import { type CheckedRegistration, DEFAULT_LINGER_MS } from "../registry/model/registration.ts";
import type { Transport } from "../transport/transport.ts";
import { allowsWriting } from "../auth/grant.ts";
import type { RecordSigner } from "../auth/record-signer.ts";
import { SlicedFilter } from "../auth/sliced-filter.ts";
import type { Completions, OpenWatch, PeerCore, Standing } from "./core.ts";

interface Entry extends CheckedRegistration {
  readonly owner: string;
  readonly expiresAt: number;
  /** Of the call that registered it. */
  readonly serial: number;
}

const GOODBYE_MS = 2_500;

/** A peer that is no member and hosts nothing. A member, its gateway, holds its records and reads the tree for it. */
export class GuestPeer implements PeerCore {
  readonly heartbeat: Heartbeat;
  readonly attachment: Attachment;
  readonly channels: Channels;

  /** The truth about its records, which it takes from one gateway to the next. */
  readonly #table = new Map<string, Entry>();
  /** The changes that no gateway has acknowledged, and that nobody waits for any longer. */
  readonly #unconfirmed = new Map<string, RecordRef>();
  readonly #watches = new Set<GuestWatch>();
  /** Null in an overlay without a key. */
  readonly #signer: RecordSigner | null;
  readonly #slicedFilter: SlicedFilter | null;
  #nextWatch = 0;
  #registrations = 0;
  #term = 0;

  constructor(readonly context: PeerContext, readonly transport: Transport) {
    const heartbeat = this.heartbeat = new Heartbeat(context);
    transport.links.arriving.on(() => heartbeat.poke());
    heartbeat.pulse.on(() => transport.pulse());
    const { credentials } = transport;
    this.#signer = credentials?.signer ?? null;
    this.#slicedFilter = credentials && new SlicedFilter(context.clock, credentials.signer);
    this.attachment = new Attachment(context, transport, heartbeat, (gateway) => ({
      records: this.#signedTable().map((entry) => this.#toSend(entry)),
      ...(this.#signer && { mandate: this.#signer.mandateFor(gateway) }),
      term: this.#registrations > 0 ? ++this.#term : 0,
    }));
    heartbeat.period.on(() => {
      if (this.#unconfirmed.size === 0 || this.attachment.gateway === null) return;
      const refs = [...this.#unconfirmed.values()].slice(0, GUEST_LIMITS.records);
      for (const ref of refs) this.#unconfirmed.delete(identityOf(ref));
      context.clock.spawn(this.#publish(refs, new Deadline(context)));
    });
    // What it signed under an earlier token goes when that is revoked.
    credentials?.tokens.revoked.on(() => {
      if (this.#entries().some((entry) => this.#signer!.isRevoked(entry))) this.attachment.startOver();
    });
    this.channels = new Channels(
      context,
      transport.messenger,
      (_, deadline) => this.attachment.ready(deadline),
      this.attachment.pacer,
    );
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
    return { ready: gateway !== null, peers, nodes: 0, unreachable };
  }

  owned(key: string): RecordRef[] {
    return this.#entries().filter((entry) => entry.key === key);
  }

  async register(registrations: readonly CheckedRegistration[], options?: WaitOptions): Promise<void> {
    const { id: owner, clock } = this.context;
    const checked = registrations.find(({ checks }) => checks);
    if (checked) {
      const message = `${
        quote(checked.name)
      } was not registered: a guest cannot run checks; give it a ttl instead`;
      throw new CoppiceError("unsupported", message);
    }
    const deadline = new Deadline(this.context, options);
    if (this.attachment.gateway === null) await this.attachment.ready(deadline);
    const serial = ++this.#registrations;
    const entries = registrations.map((given) => ({
      ...given,
      serial,
      owner,
      expiresAt: clock.now() + (given.ttlMs ?? Infinity),
    }));
    if (new Set([...this.#entries(), ...entries].map(identityOf)).size > GUEST_LIMITS.records) {
      const message = `a guest is limited to ${GUEST_LIMITS.records} records; join as a host to own more`;
      throw new CoppiceError("limit_exceeded", message);
    }
    const before = entries.map((entry) => this.#table.get(identityOf(entry)));
    for (const entry of this.#signer?.sign(entries) ?? entries) this.#table.set(identityOf(entry), entry);
    try {
      await this.#publish(entries, deadline);
    } catch (error) {
      if (isRefusal(error)) entries.forEach((entry, i) => this.#takeBack(entry, before[i]));
      throw error;
    }
  }

  async withdraw(refs: readonly RecordRef[], options?: WaitOptions): Promise<void> {
    for (const ref of refs) this.#table.delete(identityOf(ref));
    await this.#publish(refs, new Deadline(this.context, options));
  }

  async find(query: Query, options?: WaitOptions): Promise<Answer> {
    const checked = checkQuery(query);
    const answer = await this.attachment.call(
      FIND,
      (timeoutMs) => ({ query: { ...query, proofs: true }, timeoutMs }),
      new Deadline(this.context, options),
    );
    const records = await this.#genuine(answer.records, checked);
    return { ...answer, records, complete: answer.complete && records.length === answer.records.length };
  }

  complete(query: Query, options?: WaitOptions): Promise<Completions> {
    checkQuery(query);
    return this.attachment.call(
      COMPLETE,
      (timeoutMs) => ({ query, timeoutMs }),
      new Deadline(this.context, options),
    );
  }

  watch(selection: Selection): OpenWatch {
    const checked = checkQuery({ ...selection, limit: undefined, after: undefined });
    const { context, transport, attachment } = this;
    const watch = new GuestWatch(context, transport.messenger, attachment, this.#nextWatch++, {
      ...selection,
      proofs: true,
    }, (records) => this.#genuine(records, checked));
    this.#watches.add(watch);
    watch.ended.on(() => this.#watches.delete(watch));
    return watch;
  }

  /** As its gateway knows them, but with its own links. */
  async peers({ all = false, ...options }: WaitOptions & { readonly all?: boolean }): Promise<PeerView[]> {
    const peers = await this.attachment.call(PEERS, () => ({ all }), new Deadline(this.context, options));
    return peers.map((peer) => ({ ...peer, link: this.transport.links.to(peer.id)?.kind ?? "none" }));
  }

  report(): never {
    throw onlyForHosts("have health checks");
  }

  verify(): never {
    throw onlyForHosts("verify the whole tree");
  }

  repair(): never {
    throw onlyForHosts("repair the tree");
  }

  forget(): never {
    throw onlyForHosts("forget an owner");
  }

  rename(): never {
    throw onlyForHosts("have a name");
  }

  async leave(): Promise<void> {
    const { gateway } = this.attachment;
    for (const watch of this.#watches) watch.end();
    this.channels.close();
    if (!gateway) return;
    await this.attachment.callAt(gateway, DETACH, null, GOODBYE_MS).catch((error) =>
      this.context.log("warn", "left without a goodbye, so its records linger", { error: messageOf(error) })
    );
  }

  leaveAtOnce(): void {
    this.context.clock.spawn(this.leave());
    this.transport.messenger.flush();
  }

  /** Each attempt sends what the table then says, so that a retry cannot undo a later change. */
  async #publish(refs: readonly RecordRef[], deadline: Deadline): Promise<void> {
    await this.attachment.call(WRITE, (timeoutMs) => {
      const identities = new Set(refs.map(identityOf));
      const entries = this.#entries().filter((entry) => identities.has(identityOf(entry)));
      const drops = refs.filter((ref) => !this.#table.has(identityOf(ref))).map(({ key, id }) => ({
        key,
        id,
      }));
      return { puts: entries.map((entry) => this.#toSend(entry)), drops, timeoutMs };
    }, deadline).catch((error) => {
      if (!isRefusal(error)) refs.forEach((ref) => this.#unconfirmed.set(identityOf(ref), ref));
      throw error;
    });
  }

  /** Unless a later change has replaced it. */
  #takeBack(refused: Entry, before: Entry | undefined): void {
    const identity = identityOf(refused);
    if (this.#table.get(identity)?.serial !== refused.serial) return;
    if (before) this.#table.set(identity, before);
    else this.#table.delete(identity);
  }

  /** Its gateway is trusted no further than any other host. */
  async #genuine(
    records: ServiceRecord[],
    { range, conditions, proofs }: CheckedQuery,
  ): Promise<ServiceRecord[]> {
    if (!this.#slicedFilter) return records;
    const genuine = await this.#slicedFilter.filter(
      records,
      (record) =>
        this.#signer!.isGenuine({
          ...record,
          lingerMs: record.linger ?? DEFAULT_LINGER_MS,
          ttlMs: record.ttl,
        }) &&
        contains(range, identityOf({ ...record, key: keyOf(record.name) })) &&
        conditions.every((condition) => holds(condition, record.attrs)),
    );
    return proofs ? genuine : genuine.map(withoutProof);
  }

  /** What its present token covers, signed under that token. */
  #signedTable(): Entry[] {
    const grant = this.transport.credentials?.grant ?? null;
    const covered = this.#entries().filter(({ name }) => allowsWriting(grant, name));
    const signed = this.#signer?.sign(covered) ?? covered;
    for (const entry of signed) this.#table.set(identityOf(entry), entry);
    return signed;
  }

  #entries(): Entry[] {
    const now = this.context.clock.now();
    for (const [identity, { expiresAt }] of this.#table) if (expiresAt <= now) this.#table.delete(identity);
    return [...this.#table.values()];
  }

  #toSend({ name, id, endpoint, attrs, lingerMs, ttlMs, expiresAt, proof }: Entry): SentEntry {
    return {
      registration: { name, id, endpoint, attrs, linger: lingerMs, ttl: ttlMs },
      ...(ttlMs !== null && { ttlLeftMs: Math.max(0, expiresAt - this.context.clock.now()) }),
      ...(proof && { proof }),
    };
  }
}

function onlyForHosts(what: string): CoppiceError {
  return new CoppiceError("unsupported", `a guest cannot ${what}; join without host: false`);
}
