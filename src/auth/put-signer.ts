import { type HeldRecord, type RecordRef, sameContent } from "../../actors/record.ts";
import type { OwnedRecord } from "../base/ports.ts";
import type { RecordSigner } from "./record-signer.ts";

type Puts = readonly OwnedRecord[];

export interface Table {
  get(ref: RecordRef): HeldRecord | undefined;
}

/** Signs what an owner puts in its table, with as few signatures as it can. */
export class PutSigner {
  #group: { readonly puts: OwnedRecord[]; readonly signed: Promise<Puts> } | null = null;

  constructor(private readonly signer: RecordSigner) {}

  /** A record that has not changed keeps the proof that it has in the table, so that renewing it costs no signature. */
  sign(puts: Puts, table?: Table): Puts {
    const { signer } = this;
    const kept = puts.map(({ record }) => {
      const before = table?.get(record);
      return before && sameContent(before, record) && !signer.needsNewProof(before)
        ? { ...record, proof: before.proof }
        : null;
    });
    const fresh = signer.sign(puts.filter((_, i) => !kept[i]).map(({ record }) => record)).values();
    return puts.map((put, i) => ({ ...put, record: kept[i] ?? fresh.next().value! }));
  }

  /** Calls of the same tick share signatures. So the writes of one commit do, since they resume together. */
  async signTogether(puts: Puts, table: Table): Promise<Puts> {
    const all = this.#group?.puts ?? [];
    const { signed } = this.#group ??= {
      puts: all,
      signed: Promise.resolve().then(() => (this.#group = null, this.sign(all, table))),
    };
    const start = all.length;
    for (const put of puts) all.push(put);
    return (await signed).slice(start, start + puts.length);
  }
}
