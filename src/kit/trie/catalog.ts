/** Numbers each node's memory and each message once, so that a state of the whole tree is a few integers. */
import { type Address, addressOf, peerOf } from "../../../actors/address.ts";
import type { Child, Neighbour } from "../../../actors/children.ts";
import type { Envelope } from "../../../actors/messages.ts";
import { hasExpired } from "../../../actors/node.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import { depthLimitOf } from "../../runtime/runtime.ts";
import { codeOf, codesIn, PEERS, renamedIn } from "./addresses.ts";

/** All of a node that repair reads or writes. */
export interface NodeImage extends Address {
  readonly state: string;
  readonly parent: Neighbour | null;
  readonly children: readonly Child[];
  readonly records: readonly HeldRecord[];
  readonly waited: number;
  readonly proposed: Address | null;
}

export type Letter = Omit<Envelope, "depth">;

interface Entry {
  /** From 1. */
  readonly number: number;
  readonly json: string;
  /** The addresses in it. */
  readonly mentions: readonly number[];
  /** The records in it, a bit each. */
  readonly records: number;
}

export interface NodeEntry extends Entry {
  readonly address: number;
  readonly parent: number;
  readonly children: readonly number[];
}

export interface LetterEntry extends Entry {
  readonly peer: number;
  readonly to: number;
  readonly depthLimit: number;
}

/** In place of a missing parent, and of the receiver of a letter to a peer. */
export const NOBODY = -1;
export const MOST_RECORDS = 32;
/** The id of a record that starts anywhere but in a node of its key. */
export const STRAY = "0";
/** The rules tell no higher count from this one. */
export const EXPIRED = Array.from({ length: 100 }, (_, ticks) => ticks).findIndex(hasExpired);

const RECORDS = /\{"key":[^}]*\}/g;

/** The rules look at no more of a record than its identity. */
export function recordOf(key: string, id: string): HeldRecord {
  return { key, id } as HeldRecord;
}

export const imageOf = ({ json }: NodeEntry): NodeImage => JSON.parse(json);
export const letterOf = ({ json }: LetterEntry): Letter => JSON.parse(json);

class Entries<E extends Entry> {
  readonly #all: E[] = [];
  readonly #byJson = new Map<string, E>();
  readonly #renamed = new Map<string, E>();

  constructor(private readonly make: (number: number, json: string) => E) {}

  get size(): number {
    return this.#all.length + this.#renamed.size / 4;
  }

  at(number: number): E {
    return this.#all[number - 1];
  }

  of(json: string): E {
    let entry = this.#byJson.get(json);
    if (!entry) {
      this.#byJson.set(json, entry = this.make(this.#all.length + 1, json));
      this.#all.push(entry);
    }
    return entry;
  }

  renamed(entry: E, rename: (code: number) => number): E {
    if (entry.mentions.every((code) => rename(code) === code)) return entry;
    const key = String.fromCharCode(entry.number >> 8, entry.number & 255, ...entry.mentions.map(rename));
    let renamed = this.#renamed.get(key);
    if (!renamed) this.#renamed.set(key, renamed = this.of(renamedIn(entry.json, rename)));
    return renamed;
  }
}

export class Catalog {
  readonly #recordBits = new Map<string, number>();
  /** The records that start anywhere but in a node of their key, a bit each. */
  strayRecords = 0;

  readonly nodes: Entries<NodeEntry> = new Entries((number, json) => {
    const image: NodeImage = JSON.parse(json);
    return {
      number,
      json,
      mentions: codesIn(json),
      records: this.#recordsIn(json),
      address: codeOf(image),
      parent: image.parent ? codeOf(image.parent) : NOBODY,
      children: image.children.map(codeOf),
    };
  });

  readonly letters: Entries<LetterEntry> = new Entries((number, json) => {
    const { to, message }: Letter = JSON.parse(json);
    return {
      number,
      json,
      mentions: codesIn(json),
      records: this.#recordsIn(json),
      peer: PEERS.findIndex((peer) => peer === peerOf(to)),
      to: to.id === peerOf(to) ? NOBODY : codeOf(to),
      depthLimit: depthLimitOf(message),
    };
  });

  node({ id, label, state, parent, children, records, waited, proposed }: NodeImage): NodeEntry {
    const counted = ({ id, label, silence }: Neighbour): Neighbour => ({
      id,
      label,
      silence: Math.min(silence, EXPIRED),
    });
    const image: NodeImage = {
      id,
      label,
      state,
      parent: parent && counted(parent),
      children: children.map((child) => ({ ...counted(child), unborn: child.unborn })),
      records,
      waited: Math.min(waited, EXPIRED),
      proposed: proposed && addressOf(proposed),
    };
    return this.nodes.of(JSON.stringify(image));
  }

  letter({ from, to, message }: Letter): LetterEntry {
    return this.letters.of(JSON.stringify({ from, to, message }));
  }

  #recordsIn(json: string): number {
    let bits = 0;
    for (const record of json.match(RECORDS) ?? []) {
      let bit = this.#recordBits.get(record);
      if (bit === undefined) {
        this.#recordBits.set(record, bit = 1 << this.#recordBits.size);
        if (JSON.parse(record).id === STRAY) this.strayRecords |= bit;
      }
      bits |= bit;
    }
    return bits;
  }
}
