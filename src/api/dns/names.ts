/** What a DNS name asks for. */
import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import ipaddr from "ipaddr.js";
import { DATACENTER } from "../../formats/consul/service.ts";

export interface Wanted {
  readonly name: string;
  readonly tag?: string;
}

export interface ServiceSubject {
  readonly kind: "service";
  /** A name may have dots in it, so there can be several readings. The first that has records counts. */
  readonly readings: readonly Wanted[];
  /** All that stands before `service`, unless it is in the form of RFC 2782. */
  readonly labels?: string;
}

export type Subject =
  | ServiceSubject
  | { readonly kind: "node"; readonly name: string }
  /** An SRV record's target, which spells an IP address in hexadecimal. */
  | { readonly kind: "address"; readonly address: string }
  /** The zone itself, its name server, a name that only leads to others, or one that cannot exist. */
  | { readonly kind: "apex" | "server" | "interior" | "nothing" };

const ZONES = ["coppice", "consul"];

/** Null for a name outside Coppice's zones. */
export function parseName(name: string): { zone: string; subject: Subject } | null {
  const labels = name.split(".");
  const zone = labels.pop()!.toLowerCase();
  if (!ZONES.includes(zone)) return null;
  if (labels.length === 0) return { zone, subject: { kind: "apex" } };
  if (labels.join(".").toLowerCase() === "ns") return { zone, subject: { kind: "server" } };
  if (labels.at(-1)!.toLowerCase() === DATACENTER) labels.pop();
  return { zone, subject: subjectOf(labels) };
}

export function addressName(address: string, zone: string): string {
  return `${bytesToHex(Uint8Array.from(ipaddr.parse(address).toByteArray()))}.addr.${zone}`;
}

function subjectOf(labels: string[]): Subject {
  const kind = labels.at(-1)?.toLowerCase();
  if (kind === "service" || kind === "node" || kind === "addr") labels.pop();
  const isUnderscored = labels.every((label) => label.startsWith("_"));
  if (labels.length === 0) return { kind: "interior" };
  if (kind === "node") return { kind, name: labels.join(".") };
  if (kind === "addr") return addressIn(labels.join("."));
  if (labels.length === 2 && isUnderscored) {
    const [name, tag] = labels.map((label) => label.slice(1));
    return { kind: "service", readings: [/^tcp$/i.test(tag) ? { name } : { name, tag }] };
  }
  if (kind !== "service") return { kind: labels.length === 1 && isUnderscored ? "interior" : "nothing" };
  const splits = new Set([0, 1, labels.length - 1].filter((at) => at < labels.length));
  const readings = [...splits].map((at) => ({
    name: labels.slice(at).join("."),
    tag: labels.slice(0, at).join(".") || undefined,
  }));
  return { kind, readings, labels: labels.join(".") };
}

function addressIn(hex: string): Subject {
  if (!/^([\da-f]{8}|[\da-f]{32})$/i.test(hex)) return { kind: "nothing" };
  return { kind: "address", address: ipaddr.fromByteArray([...hexToBytes(hex)]).toNormalizedString() };
}
