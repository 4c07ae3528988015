import type { PeerId } from "../../../actors/address.ts";
import { keyOf } from "../../../actors/labels.ts";
import { type HeldRecord, identityOf } from "../../../actors/record.ts";
import type { Credentials } from "../../auth/credentials.ts";
import { allowsWriting } from "../../auth/grant.ts";
import type { Table } from "../../auth/put-signer.ts";
import type { RecordSigner } from "../../auth/record-signer.ts";
import type { SlicedFilter } from "../../auth/sliced-filter.ts";
import type { PeerContext } from "../../base/context.ts";
import { quote } from "../../base/errors.ts";
import type { OwnedRecord } from "../../base/ports.ts";
import { contains, EVERYTHING, type KeyRange } from "../../base/ranges.ts";
import { Topic } from "../../base/topic.ts";
import type { Messenger } from "../../transport/messenger.ts";
import { indexEntriesOf, isIndexEntry, recordBehind } from "../model/indexes.ts";

const LOG_EVERY_MS = 60_000;

/** Whose word a record or a change is. In an overlay without a key, everyone is believed. */
export class ProofChecker {
  /** A token was revoked, or this peer has a new one: records may have to be dropped, or signed anew. */
  readonly proofsVoided = new Topic();

  readonly #signer: RecordSigner | null;
  readonly #slicedFilter: SlicedFilter | null;
  #loggedAt = -Infinity;

  constructor(
    private readonly context: PeerContext,
    private readonly credentials: Credentials | null,
    private readonly messenger: Messenger,
  ) {
    this.#slicedFilter = credentials && credentials.newSlicedFilter(context.clock);
    this.#signer = credentials?.signer ?? null;
    const announce = context.clock.coalesce(() => this.proofsVoided.emit());
    credentials?.tokens.revoked.on(announce);
    credentials?.renewed.on(() => credentials.tokens.digest !== 0 && announce());
  }

  sign(puts: readonly OwnedRecord[], table?: Table): readonly OwnedRecord[] {
    return this.credentials?.putSigner.sign(puts, table) ?? puts;
  }

  async signTogether(puts: readonly OwnedRecord[], table: Table): Promise<readonly OwnedRecord[]> {
    return await this.credentials?.putSigner.signTogether(puts, table) ?? puts;
  }

  /** Those that this peer's present token covers. The rest stay in its store, for a token that does. */
  writable(puts: readonly OwnedRecord[]): readonly OwnedRecord[] {
    const credentials = this.credentials;
    if (!credentials) return puts;
    if (credentials.tokens.revocationOf(credentials.grant)) return [];
    const covered = puts.filter(({ record }) => allowsWriting(credentials.grant, record.name));
    if (covered.length < puts.length) {
      this.context.log("warn", "records left out, since the token does not cover their names", {
        records: puts.length - covered.length,
      });
    }
    return covered;
  }

  /** Every record from another peer passes through this. `asked` keeps one name's from passing for another's. */
  genuine(records: readonly HeldRecord[], asked?: KeyRange): HeldRecord[] | Promise<HeldRecord[]> {
    return this.#slicedFilter?.filter(records, (record) => this.isGenuine(record, asked)) ??
      records as HeldRecord[];
  }

  /** For the records of the message that is being handled: `use` runs before any later message from that peer. */
  withGenuine<Result>(
    from: PeerId,
    records: readonly HeldRecord[],
    use: (genuine: HeldRecord[]) => Result | Promise<Result>,
    asked?: KeyRange,
  ): Result | Promise<Result> {
    // Its own messages are on no stream that could be held, and it has seen their signatures before.
    if (from === this.context.id) return use(records.filter((record) => this.isGenuine(record, asked)));
    const genuine = this.genuine(records, asked);
    if (!(genuine instanceof Promise)) return use(genuine);
    const release = this.messenger.holdStream();
    // A revocation may have come meanwhile.
    const used = genuine.then((records) => use(records.filter((record) => !this.isRevoked(record))));
    genuine.then(release, release);
    return used;
  }

  isGenuine(record: HeldRecord, asked: KeyRange = EVERYTHING): boolean {
    if (!this.#signer) return true;
    const signed = isIndexEntry(record) ? recordBehind(record) : record;
    const isFiledRightly = signed === record
      ? record.key === keyOf(record.name)
      : indexEntriesOf(signed, Object.keys(signed.attrs)).some(({ key, id }) =>
        key === record.key && id === record.id
      );
    if (isFiledRightly && contains(asked, identityOf(record)) && this.#signer.isGenuine(signed)) return true;
    this.#noteRefusal(record);
    return false;
  }

  isRevoked(record: HeldRecord): boolean {
    return this.#signer?.isRevoked(record) ?? false;
  }

  needsNewProof(record: HeldRecord): boolean {
    return this.#signer?.needsNewProof(record) ?? false;
  }

  wasForRevokedToken({ onBehalfOf: id }: HeldRecord): boolean {
    return id !== undefined && this.credentials?.tokens.revocationOf({ id }) !== undefined;
  }

  maySpeakFor(owner: PeerId, speaker: PeerId, mandate: string | undefined): boolean {
    return owner === speaker || (this.#signer?.isMandate(mandate, owner, speaker) ?? true);
  }

  #noteRefusal({ name, owner }: HeldRecord): void {
    const { clock, counters, log } = this.context;
    counters.add("refused", "record");
    if (clock.now() - this.#loggedAt < LOG_EVERY_MS) return;
    this.#loggedAt = clock.now();
    log("warn", "a record lacks its owner's proof", { name: quote(name), owner: quote(owner) });
  }
}
