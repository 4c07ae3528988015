/** The bounds of one exhaustive check. */
import { commonPrefix, compareKeys } from "../../../actors/labels.ts";
import { count } from "../../base/wording.ts";
import { Layout } from "./layout.ts";

export interface Slice {
  /** The nodes at the start. Repair may add any number. */
  readonly size: number;
  /** In order, with the empty label and every common prefix. */
  readonly labels: readonly string[];
  readonly peers: number;
  /** The labels whose home is the second peer. Null for each range that the ring could give it. */
  readonly away: readonly string[] | null;
  /** The edges between nodes that count as no fault: any, or those whose upper end is above the lower. */
  readonly edges: "any" | "ordered";
  /** The most faults in all the nodes together; see `memoriesOf`. */
  readonly faults: number;
  /** The most messages under way at the start. */
  readonly strays: number;
  /** The most periods that end with messages under way. */
  readonly late: number;
  /** Which records must outlast the limit on a message's depth: all, or those that start in a node of their key. */
  readonly keep: "all" | "placed";
}

export function withPrefixes(keys: readonly string[]): string[] {
  return [...new Set(["", ...keys.flatMap((a) => keys.map((b) => commonPrefix(a, b)))])].sort(compareKeys);
}

export function layoutsOf({ labels, peers, away }: Slice): Layout[] {
  if (peers === 1 || away) return [new Layout(labels, peers, away ?? [])];
  const others = labels.slice(1);
  const ranges = others.flatMap((_, from) =>
    others.slice(from).map((_, i) => others.slice(from, from + i + 1))
  );
  return [[], ...ranges].map((range) => new Layout(labels, peers, range));
}

export function describe({ size, labels, peers, away, edges, faults, strays, late, keep }: Slice): string {
  const quoted = (list: readonly string[]): string => list.map((label) => JSON.stringify(label)).join(" ");
  const homes = away ? `the second home to ${quoted(away) || "no label"}` : "under every ring";
  return [
    `${count(size, "node")} with any of the labels ${quoted(labels)}, each with or without a record`,
    peers === 1 ? "on one peer" : `on either of two peers, ${homes}`,
    edges === "any"
      ? "any of the others as parent and children"
      : "any of those above as parent and any of those below as children",
    faults > 0
      ? `up to ${count(faults, "further fault")}, such as a wrong state, counter, edge or record`
      : "no other fault",
    strays > 0
      ? "up to one stray message, which may cost records if it is a DROP, HANDOVER or MDONE"
      : "no message under way at the start",
    ...late > 0 ? [`messages still under way at the end of up to ${count(late, "period")}`] : [],
    ...keep === "placed" && faults > 0
      ? ["a record that starts in the wrong node may be dropped at the depth limit"]
      : [],
  ].join("; ");
}
