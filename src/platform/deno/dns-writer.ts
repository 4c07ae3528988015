import { Buffer } from "node:buffer";
import * as dns from "dns-packet";

export const HEADER_BYTES = 12;
const POINTER = 0xc000;
const FARTHEST_POINTER = 0x3fff;
/** Where the header counts each section. */
const COUNT_AT = { answers: 6, authorities: 8, additionals: 10 };
/** Before the name that a record's data ends in: the type, class, TTL and length, and for SRV three numbers more. */
const BYTES_BEFORE_TARGET: Readonly<Record<string, number>> = { CNAME: 10, NS: 10, SRV: 16 };

/**
 * Writes a reply up to a size. dns-packet spells every name out, so here a record's name becomes a pointer if it has
 * come before, as the question or as a target. The targets themselves stay whole, as RFC 2782 demands of SRV.
 */
export class ReplyWriter {
  readonly #head: Buffer;
  readonly #records: Buffer[] = [];
  readonly #offsets = new Map<string, number>();
  #length: number;

  constructor(packet: Pick<dns.Packet, "id" | "flags" | "questions">) {
    this.#head = dns.encode({ type: "response", ...packet });
    this.#length = this.#head.length;
    for (const { name } of packet.questions ?? []) this.#offsets.set(name, HEADER_BYTES);
  }

  /** All or none. Sections come in their order. */
  add(section: keyof typeof COUNT_AT, records: readonly dns.Answer[], mostBytes = Infinity): boolean {
    const encoded = records.map((record) => this.#encode(record));
    if (encoded.reduce((sum, { bytes }) => sum + bytes.length, this.#length) > mostBytes) return false;
    for (const { bytes, target, targetAt } of encoded) {
      if (target && this.#length + targetAt <= FARTHEST_POINTER) {
        this.#offsets.set(target, this.#length + targetAt);
      }
      this.#records.push(bytes);
      this.#length += bytes.length;
    }
    this.#head.writeUInt16BE(this.#head.readUInt16BE(COUNT_AT[section]) + records.length, COUNT_AT[section]);
    return true;
  }

  markTruncated(): void {
    this.#head.writeUInt16BE(this.#head.readUInt16BE(2) | dns.TRUNCATED_RESPONSE, 2);
  }

  finish(): Buffer {
    return Buffer.concat([this.#head, ...this.#records]);
  }

  #encode(record: dns.Answer): { bytes: Buffer; target?: string; targetAt: number } {
    const offset = this.#offsets.get(record.name);
    const encode = (name: string): Buffer =>
      dns.encode({ answers: [{ ...record, name }] }).subarray(HEADER_BYTES);
    // The root's name is one byte, which the pointer replaces.
    const unnamed = encode(".").subarray(1);
    const bytes = offset === undefined
      ? encode(record.name)
      : Buffer.concat([Buffer.from([(POINTER | offset) >> 8, offset & 0xff]), unnamed]);
    const target = record.type === "SRV"
      ? record.data.target
      : record.type === "CNAME" || record.type === "NS"
      ? record.data
      : undefined;
    return { bytes, target, targetAt: bytes.length - unnamed.length + BYTES_BEFORE_TARGET[record.type] };
  }
}
