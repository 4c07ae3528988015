import { equalBytes } from "@noble/ciphers/utils.js";
import type { PeerId } from "../../actors/address.ts";
import type { HeldRecord, Proof } from "../../actors/record.ts";
import { fromBase64, toBase64 } from "../base/base64.ts";
import { Memo } from "../base/memo.ts";
import type { Credentials } from "./credentials.ts";
import { allowsWriting } from "./grant.ts";
import { HASH_BYTES, hashLeaf, merkleTree, rootAbove } from "./merkle.ts";
import { primitives } from "./primitives.ts";
import type { Holder } from "./warden.ts";

/** What an owner signs of a record: all but the key, which follows from the name. */
export type Signed = Omit<HeldRecord, "key" | "ttlMs"> & { readonly ttlMs?: number | null };

interface Batch {
  readonly attestation: string;
  readonly root: Uint8Array;
  readonly signer: Holder;
}

/** One signature covers this many records, and each of them carries a path of up to six hashes. */
const BATCH_RECORDS = 64;
const LONGEST_PATH = Math.ceil(16 * HASH_BYTES * 4 / 3);
/** This only saves hashing and memory: it is the warden that keeps a signature from being checked twice. */
const BATCHES_REMEMBERED = 16_384;

/** Signs this peer's records, and checks that others' are as their owners wrote them. */
export class Notary {
  readonly #credentials: Credentials;
  readonly #batches = new Memo<Batch>(BATCHES_REMEMBERED);
  #recordsChecked = 0;

  constructor(credentials: Credentials) {
    this.#credentials = credentials;
  }

  /** All the work of checking so far, counted in records hashed. */
  get effort(): number {
    return this.#recordsChecked + this.#credentials.warden.signatures.checks * primitives.signatureCost;
  }

  sign<Record extends Signed>(records: readonly Record[]): Record[] {
    const signed: Record[] = [];
    for (let start = 0; start < records.length; start += BATCH_RECORDS) {
      const batch = records.slice(start, start + BATCH_RECORDS);
      const { root, paths } = merkleTree(batch.map(leafOf));
      const attestation = this.#credentials.attest("records", root);
      batch.forEach((record, i) =>
        signed.push({ ...record, proof: { attestation, path: toBase64(paths[i]) } })
      );
    }
    return signed;
  }

  /** Its owner signed it, under a token that covers its name and has not been revoked. That token may have expired. */
  isGenuine(record: Signed): boolean {
    const { proof } = record;
    this.#recordsChecked++;
    try {
      if (!proof || proof.path.length > LONGEST_PATH) return false;
      const root = rootAbove(leafOf(record), fromBase64(proof.path));
      const { attestation, root: signedRoot, signer } = this.#batchOf(proof, root);
      // A batch's records then share one string, where each arrived with its own.
      (proof as { attestation: string }).attestation = attestation;
      return equalBytes(root, signedRoot) && signer.id === record.owner &&
        allowsWriting(signer.grant, record.name) && !this.#credentials.warden.revocationOf(signer.grant);
    } catch {
      return false;
    }
  }

  /** Cheap, for records that were found genuine when they came. */
  isRevoked({ proof }: Signed): boolean {
    const { warden } = this.#credentials;
    try {
      const pass = proof!.attestation.slice(0, proof!.attestation.lastIndexOf("~"));
      return warden.revocationOf(warden.readPass(pass).grant) !== undefined;
    } catch {
      return true;
    }
  }

  /** A guest's word that this member speaks for it. */
  mandateFor(gateway: PeerId): string {
    return this.#credentials.attest("gateway", gateway);
  }

  isMandate(mandate: string | undefined, guest: PeerId, gateway: PeerId): boolean {
    try {
      return this.#credentials.warden.readAttestation(mandate!, "gateway", gateway).id === guest;
    } catch {
      return false;
    }
  }

  #batchOf({ attestation, path }: Proof, root: Uint8Array): Batch {
    const read = (): Batch => ({
      attestation,
      root,
      signer: this.#credentials.warden.readAttestation(attestation, "records", root),
    });
    return path === "" ? read() : this.#batches.get(attestation, read);
  }
}

function leafOf(
  { owner, name, id, endpoint, attrs, lingerMs, ttlMs, checks, maintenance }: Signed,
): Uint8Array {
  return hashLeaf(JSON.stringify([owner, name, id, endpoint, attrs, lingerMs, ttlMs, checks, maintenance]));
}
