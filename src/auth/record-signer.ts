import type { PeerId } from "../../actors/address.ts";
import type { HeldRecord, Proof } from "../../actors/record.ts";
import { fromBase64, toBase64 } from "../base/base64.ts";
import { Memo } from "../base/memo.ts";
import { Fingerprints } from "./fingerprints.ts";
import { allowsWriting } from "./grant.ts";
import type { Purpose } from "./keys.ts";
import { HASH_BYTES, hashLeaf, merkleTree, rootAbove } from "./merkle.ts";
import { primitives } from "./primitives.ts";
import type { Holder, TokenVerifier } from "./token-verifier.ts";

/** What an owner signs of a record: all but the key, which follows from the name. */
export type Signed = Omit<HeldRecord, "key" | "ttlMs"> & { readonly ttlMs?: number | null };

type Attest = (purpose: Purpose, subject: Uint8Array | string) => string;

/** One signature covers this many records, and each of them carries a path of up to six hashes. */
const BATCH_RECORDS = 64;
const LONGEST_PATH = Math.ceil(16 * HASH_BYTES * 4 / 3);
const ATTESTATIONS_SHARED = 16_384;

/** Signs this peer's records, and checks that others' are as their owners wrote them. */
export class RecordSigner {
  readonly #tokens: TokenVerifier;
  readonly #attest: Attest;
  readonly #attestations = new Memo<string>(ATTESTATIONS_SHARED);
  /** Records with their proofs, so that meeting one again costs a single hash. */
  readonly #proven = new Fingerprints();
  #recordsChecked = 0;

  constructor(tokens: TokenVerifier, attest: Attest) {
    this.#tokens = tokens;
    this.#attest = attest;
  }

  /** All the work of checking so far, counted in records hashed. */
  get effort(): number {
    return this.#recordsChecked + this.#tokens.signatures.checks * primitives.signatureCost;
  }

  sign<Record extends Signed>(records: readonly Record[]): Record[] {
    const signed: Record[] = [];
    for (let start = 0; start < records.length; start += BATCH_RECORDS) {
      const batch = records.slice(start, start + BATCH_RECORDS);
      const { root, paths } = merkleTree(batch.map((record) => hashLeaf(contentOf(record))));
      const attestation = this.#attest("records", root);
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
      const content = contentOf(record);
      const { id, grant } = this.#signerOf(proof);
      // A batch's records then share one string, where each arrived with its own.
      if (proof.path) {
        (proof as { attestation: string }).attestation = this.#attestations.get(
          proof.attestation,
          () => proof.attestation,
        );
      }
      return id === record.owner && allowsWriting(grant, record.name) &&
        !this.#tokens.isBarred(grant) &&
        this.#proven.passes(
          JSON.stringify([proof.attestation, proof.path]) + content,
          () => this.#proves(proof, content),
        );
    } catch {
      return false;
    }
  }

  /** Cheap, for records that were found genuine when they came. */
  isRevoked({ proof }: Signed): boolean {
    try {
      return this.#tokens.isBarred(this.#signerOf(proof!).grant);
    } catch {
      return true;
    }
  }

  /** For this peer's own records. One of the last key is signed anew while that still counts, so it is never missed. */
  needsNewProof(record: Signed): boolean {
    return this.isRevoked(record) || this.#signerOf(record.proof!).grant.overlay !== this.#tokens.overlay;
  }

  /** A guest's word that this member speaks for it. */
  mandateFor(gateway: PeerId): string {
    return this.#attest("gateway", gateway);
  }

  isMandate(mandate: string | undefined, guest: PeerId, gateway: PeerId): boolean {
    try {
      return this.#tokens.readAttestation(mandate!, "gateway", gateway).id === guest;
    } catch {
      return false;
    }
  }

  #signerOf({ attestation }: Proof): Holder {
    return this.#tokens.readPass(attestation.slice(0, attestation.lastIndexOf("~")));
  }

  /** Throws if it does not. */
  #proves({ attestation, path }: Proof, content: string): true {
    this.#tokens.readAttestation(attestation, "records", rootAbove(hashLeaf(content), fromBase64(path)));
    return true;
  }
}

function contentOf(
  { owner, name, id, endpoint, attrs, lingerMs, ttlMs, checks, maintenance }: Signed,
): string {
  return JSON.stringify([owner, name, id, endpoint, attrs, lingerMs, ttlMs, checks, maintenance]);
}
