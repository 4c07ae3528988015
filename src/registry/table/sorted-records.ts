import { compareKeys } from "../../../actors/labels.ts";
import { type HeldRecord, type RecordRef, spellAttributes, spellExtras } from "../../../actors/record.ts";
import { addDigests, type Digest, hashText, subtractDigests } from "../../base/digest.ts";
import { Memo } from "../../base/memo.ts";
import { firstIndex, isBefore, type KeyRange } from "../../base/ranges.ts";
import type { Placement } from "../../overlay/placement.ts";
import { isIndexEntry } from "../model/indexes.ts";

interface Chunk {
  records: HeldRecord[];
  digest: Digest;
}

type Place = [chunk: number, index: number];

const CHUNK_RECORDS = 128;
/** They are long, and the records of a batch share one. */
const ATTESTATIONS = new Memo<Digest>(4096);

export function hashRecord(record: HeldRecord): Digest {
  const { key, name, id, endpoint, attrs, lingerMs, proof } = record;
  const signed = proof
    ? ATTESTATIONS.get(proof.attestation, () => hashText(proof.attestation)) + proof.path
    : "";
  const rest = spellAttributes(attrs) + spellExtras(record) + signed;
  return hashText(`${key}\0${name}\0${id}\0${endpoint ?? ""}\0${lingerMs}\0${rest}`);
}

/**
 * One owner's records in ring order, in chunks that each know their digest. So the digest of any span is cheap,
 * however the ring is cut. A span's bounds are points, or positions (`POINT\0ID`) to cut within one name.
 */
export class SortedRecords {
  /** None is empty. Open to the chaos actor. */
  readonly chunks: Chunk[] = [];
  /** No record has a shorter one. */
  shortestLingerMs = Infinity;
  #size = 0;
  #lastPlace: Place = [0, 0];

  constructor(private readonly placement: Placement) {}

  get isEmpty(): boolean {
    return this.chunks.length === 0;
  }

  /** Index entries are not counted. */
  get size(): number {
    return this.#size;
  }

  positionOf({ key, id }: RecordRef): string {
    return `${this.placement.pointOf(key)}\0${id}`;
  }

  get(ref: RecordRef): HeldRecord | undefined {
    const [chunk, index] = this.#locate(ref);
    const record = this.chunks[chunk]?.records[index];
    return record?.key === ref.key && record.id === ref.id ? record : undefined;
  }

  put(record: HeldRecord): void {
    this.shortestLingerMs = Math.min(this.shortestLingerMs, record.lingerMs);
    if (this.isEmpty) {
      this.#size = weightOf(record);
      return void this.chunks.push(chunkOf([record]));
    }
    const [at, index] = this.#locate(record);
    const chunk = this.chunks[at];
    const old = chunk.records[index];
    const replaces = old?.key === record.key && old.id === record.id;
    if (!replaces) this.#size += weightOf(record);
    chunk.records.splice(index, replaces ? 1 : 0, record);
    chunk.digest = addDigests(
      replaces ? subtractDigests(chunk.digest, hashRecord(old)) : chunk.digest,
      hashRecord(record),
    );
    if (chunk.records.length <= CHUNK_RECORDS) return;
    const upper = chunkOf(chunk.records.splice(CHUNK_RECORDS / 2));
    chunk.digest = subtractDigests(chunk.digest, upper.digest);
    this.chunks.splice(at + 1, 0, upper);
  }

  delete(ref: RecordRef): void {
    const [at, index] = this.#locate(ref);
    const chunk = this.chunks[at];
    const old = chunk?.records[index];
    if (old?.key !== ref.key || old.id !== ref.id) return;
    this.#size -= weightOf(old);
    chunk.records.splice(index, 1);
    chunk.digest = subtractDigests(chunk.digest, hashRecord(old));
    if (chunk.records.length === 0) this.chunks.splice(at, 1);
  }

  first({ from, to }: KeyRange): HeldRecord | undefined {
    const [chunk, index] = this.#placeOf(from);
    const record = this.chunks[chunk]?.records[index];
    return record && isBefore(this.positionOf(record), to) ? record : undefined;
  }

  within(span: KeyRange): HeldRecord[] {
    const found: HeldRecord[] = [];
    for (const [{ records }, start, end] of this.#slices(span)) {
      for (let i = start; i < end; i++) found.push(records[i]);
    }
    return found;
  }

  count(span: KeyRange): number {
    let count = 0;
    for (const [, start, end] of this.#slices(span)) count += end - start;
    return count;
  }

  digest(spans: readonly KeyRange[]): Digest {
    let digest = 0;
    for (const span of this.isEmpty ? [] : spans) {
      const [[first, start], [last, end]] = this.#boundsOf(span);
      for (let at = first; at <= last; at++) {
        // Only the chunks at the ends are looked into: an idle peer does this several times a period.
        const chunk = this.chunks[at];
        const part = at === first || at === last
          ? partOf(chunk, at === first ? start : 0, at === last ? end : Infinity)
          : chunk;
        digest = addDigests(digest, part.digest);
      }
    }
    return digest;
  }

  /** Cuts a span into about `parts` spans with equally many records. */
  split(span: KeyRange, parts: number): KeyRange[] {
    const records = this.within(span);
    const stride = Math.ceil(records.length / parts);
    const cuts = records.filter((_, i) => i > 0 && i % stride === 0).map((record) => this.positionOf(record));
    return [span.from, ...cuts].map((from, i) => ({ from, to: cuts[i] ?? span.to }));
  }

  /** Recomputes one chunk's digest from its records, and mends their order. Returns them. */
  audit(at: number): readonly HeldRecord[] {
    const chunk = this.chunks[at];
    const run = [...this.chunks[at - 1]?.records.slice(-1) ?? [], ...chunk.records];
    if (
      chunk.records.length > 0 && run.every((record, i) => i === 0 || this.#compare(run[i - 1], record) < 0)
    ) {
      chunk.digest = chunkOf(chunk.records).digest;
      for (const { lingerMs } of chunk.records) {
        this.shortestLingerMs = Math.min(this.shortestLingerMs, lingerMs);
      }
    } else {
      for (const record of this.chunks.splice(0).flatMap(({ records }) => records)) this.put(record);
    }
    return [...chunk.records];
  }

  #compare(a: RecordRef, b: RecordRef): number {
    if (a.key === b.key) return compareKeys(a.id, b.id);
    return compareKeys(this.placement.pointOf(a.key), this.placement.pointOf(b.key));
  }

  #locate(ref: RecordRef): Place {
    // Most changes come straight after a look at the same record.
    const [at, index] = this.#lastPlace;
    const records = this.chunks[at]?.records;
    const isThere = index > 0 && index < records?.length && this.#compare(records[index - 1], ref) < 0 &&
      this.#compare(records[index], ref) >= 0;
    if (!isThere) this.#lastPlace = this.#search((record) => this.#compare(record, ref) >= 0);
    return this.#lastPlace;
  }

  #search(reached: (record: HeldRecord) => boolean): Place {
    const { chunks } = this;
    const at = firstIndex(chunks.length - 1, (i) => reached(chunks[i].records[chunks[i].records.length - 1]));
    const records = chunks[at]?.records ?? [];
    return [at, firstIndex(records.length, (i) => reached(records[i]))];
  }

  #placeOf(bound: string | null): Place {
    return this.#search((record) => !isBefore(this.positionOf(record), bound));
  }

  #boundsOf({ from, to }: KeyRange): Place[] {
    return [this.#placeOf(from), this.#placeOf(to)];
  }

  *#slices(span: KeyRange): Generator<[chunk: Chunk, start: number, end: number]> {
    if (this.isEmpty) return;
    const [[firstChunk, firstStart], [lastChunk, lastEnd]] = this.#boundsOf(span);
    for (let at = firstChunk; at <= lastChunk; at++) {
      const start = at === firstChunk ? firstStart : 0;
      const end = at === lastChunk ? lastEnd : this.chunks[at].records.length;
      if (start < end) yield [this.chunks[at], start, end];
    }
  }
}

function weightOf(record: HeldRecord): number {
  return isIndexEntry(record) ? 0 : 1;
}

function partOf(chunk: Chunk, start: number, end: number): Chunk {
  return start === 0 && end >= chunk.records.length ? chunk : chunkOf(chunk.records.slice(start, end));
}

function chunkOf(records: HeldRecord[]): Chunk {
  return { records, digest: records.reduce((sum, record) => addDigests(sum, hashRecord(record)), 0) };
}
