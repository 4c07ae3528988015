import type { PeerId } from "./address.ts";

export type AttributeValue = string | number | boolean;
export type Attributes = Readonly<Record<string, AttributeValue>>;

export const HEALTH_STATUSES = ["passing", "warning", "critical"] as const;
export type HealthStatus = typeof HEALTH_STATUSES[number];

/** One health check and its last result. It has one of `http`, `tcp`, `grpc`, `ttl` and `fixed`. Durations are milliseconds. */
export interface Check {
  readonly id: string;
  readonly name?: string;
  /** A URL. 2xx is passing, 429 is a warning, and anything else is critical. */
  readonly http?: string;
  readonly method?: string;
  /** These two are only on its way in. A record has them `sealed`, unless a released peer owns it. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** Its headers and body, which only its owner can open. */
  readonly sealed?: string;
  readonly disableRedirects?: boolean;
  /** `host:port`, which must accept a connection. */
  readonly tcp?: string;
  /** `host:port` or `host:port/service`, which must say SERVING by gRPC's health protocol. */
  readonly grpc?: string;
  readonly tls?: boolean;
  readonly tlsServerName?: string;
  readonly tlsSkipVerify?: boolean;
  /** The service reports its own status, and is critical once it has been silent for this long. */
  readonly ttl?: number;
  /** Nothing is run: its status is the one that it was registered with. */
  readonly fixed?: boolean;
  readonly interval?: number;
  readonly timeout?: number;
  readonly successesBeforePassing?: number;
  readonly failuresBeforeCritical?: number;
  /** The record is withdrawn once this check has been critical for so long. */
  readonly removeAfter?: number;
  /** It stays when its record is registered again without it. */
  readonly standalone?: boolean;
  /** It is not the record's own, but says that the record's node is unwell. */
  readonly inherited?: boolean;
  readonly status: HealthStatus;
  /** Why it has that status. */
  readonly output?: string;
}

/** Both are absent from most records, which then pay nothing for them. */
export interface Health {
  readonly checks?: readonly Check[];
  /** The reason for which it was taken out of service by hand. */
  readonly maintenance?: string;
}

/** What identifies a record. */
export interface RecordRef {
  readonly key: string;
  readonly owner: PeerId;
  readonly id: string;
}

/** In a keyed overlay: the Merkle path from a record to the root of a batch that its owner signed. */
export interface Proof {
  /** The owner's pass, and its signature of that root. */
  readonly attestation: string;
  readonly path: string;
}

/** A record as nodes, owners and copy holders keep it. It is never changed in place. */
export interface HeldRecord extends RecordRef, Health {
  readonly name: string;
  readonly endpoint: string | null;
  readonly attrs: Attributes;
  readonly lingerMs: number;
  /** Only its owner acts on this. It travels so that an export can keep it. */
  readonly ttlMs?: number;
  readonly proof?: Proof;
  /** The id of the token that its owner registered it for. Only the owner acts on this, and it is not signed. */
  readonly onBehalfOf?: string;
}

/** One string per record. Under `compareKeys` these sort by key, then owner, then id. */
export function identityOf({ key, owner, id }: RecordRef): string {
  return `${key}\0${owner}\0${id}`;
}

export function sameIdentity(a: RecordRef, b: RecordRef): boolean {
  return a.id === b.id && a.key === b.key && a.owner === b.owner;
}

export function sameRecord(a: HeldRecord | undefined, b: HeldRecord | undefined): boolean {
  return sameContent(a, b) && a?.proof?.path === b?.proof?.path &&
    a?.proof?.attestation === b?.proof?.attestation;
}

/** The same to a reader, though its owner may have signed it anew. */
export function sameContent(a: HeldRecord | undefined, b: HeldRecord | undefined): boolean {
  if (a === b) return true;
  if (!a || !b || !sameIdentity(a, b)) return false;
  if (a.name !== b.name || a.endpoint !== b.endpoint || a.lingerMs !== b.lingerMs) return false;
  if (spellExtras(a) !== spellExtras(b)) return false;
  return a.attrs === b.attrs || spellAttributes(a.attrs) === spellAttributes(b.attrs);
}

export function spellAttributes(attrs: Attributes): string {
  for (const _ in attrs) return JSON.stringify(attrs);
  return "";
}

/** The fields that most records lack, for comparing and hashing. Empty if it has none. */
export function spellExtras({ ttlMs, checks, maintenance }: HeldRecord): string {
  return (ttlMs ?? checks ?? maintenance) === undefined ? "" : JSON.stringify([ttlMs, checks, maintenance]);
}

/** The worst of its checks. A record that has none is passing. */
export function statusOf({ checks, maintenance }: Health): HealthStatus {
  if (maintenance !== undefined) return "critical";
  if (checks === undefined) return "passing";
  return HEALTH_STATUSES.findLast((status) => checks.some((check) => check.status === status)) ?? "passing";
}

export function isCritical(health: Health): boolean {
  return statusOf(health) === "critical";
}

/** Whether they are the same but for their results. */
export function sameDefinition(a: Check, b: Check): boolean {
  const spell = ({ status: _, output: __, ...definition }: Check) => JSON.stringify(definition);
  return a.fixed ? JSON.stringify(a) === JSON.stringify(b) : spell(a) === spell(b);
}

/** A result goes by the check's id, so it outlives a change to the rest. */
export function withResultOf(earlier: Check | undefined, check: Check): Check {
  if (!earlier || check.fixed) return check;
  const { output: _, ...rest } = check;
  return { ...rest, status: earlier.status, ...(earlier.output !== undefined && { output: earlier.output }) };
}

/** A record with no checks has no such field. */
export function withChecks({ checks: _, ...record }: HeldRecord, checks: readonly Check[]): HeldRecord {
  return checks.length > 0 ? { ...record, checks } : record;
}
