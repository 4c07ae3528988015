import type { Address, PeerId } from "./address.ts";
import type { PublishedMessage } from "./published/messages.ts";
import type { HeldRecord, RecordRef } from "./record.ts";
import type { WaveMessage } from "./wave.ts";

/** The messages that say nothing but who sent them. */
export const SIGNALS = ["PARENT?", "CHILD", "MERGE", "CHILD?", "DISOWN", "ORPHAN", "STAY", "MDONE"] as const;
export type Signal = typeof SIGNALS[number];

/** What changes hands when a node is hosted or leaves. */
export interface Belongings {
  readonly children: readonly Address[];
  readonly records: readonly HeldRecord[];
}

export type RepairMessage =
  | { readonly [S in Signal]: { readonly type: S } }[Signal]
  | { readonly type: "UPDATEPARENT"; readonly parent: Address }
  | { readonly type: "ADOPT"; readonly children: readonly Address[] }
  | { readonly type: "HANDOVER"; readonly onlyMoving: boolean } & Belongings
  | { readonly type: "HOST" } & Belongings
  | { readonly type: "SEEK"; readonly mayFoundRoot: boolean };

export interface Routed {
  /** The request came down to a node with its parent's label, and may not do so again. */
  readonly triedTwin: boolean;
}

export type Write =
  | { readonly type: "PUT"; readonly record: HeldRecord } & Routed
  | { readonly type: "DROP"; readonly record: RecordRef } & Routed;

/** Asks where the way to a key ends. The runtime routes it over snapshots: no actor sees it. */
export type Read = {
  readonly type: "READ";
  readonly key: string;
  readonly asker: PeerId;
  readonly ticket: number;
} & Routed;

export type Request = Write | Read;

/** The runtime's answer to a message that reached nobody. It comes `from` the address that was tried. */
export interface Gone {
  readonly type: "GONE";
  readonly returned: RepairMessage | PublishedMessage | Request | WaveMessage | null;
}

export type Message = RepairMessage | PublishedMessage | Request | WaveMessage | Gone;

/** A message on its way. */
export interface Envelope<M = Message> {
  readonly from: Address;
  readonly to: Address;
  /** One more than that of the message that caused it. Corrupt states would otherwise bounce messages for ever. */
  readonly depth: number;
  readonly message: M;
}

export function isRequest(message: { readonly type: string } | null): message is Request {
  return message?.type === "PUT" || message?.type === "DROP" || message?.type === "READ";
}

export function isWaveMessage(message: { readonly type: string } | null | undefined): message is WaveMessage {
  return message?.type === "WAVE" || message?.type === "ECHO";
}

/** A wave's message, also one that came back. */
export function isOfWave(message: { readonly type: string; readonly returned?: Message | null }): boolean {
  return isWaveMessage(message.type === "GONE" ? message.returned : message);
}

export function keyOfRequest(request: Request): string {
  return request.type === "READ" ? request.key : request.record.key;
}
