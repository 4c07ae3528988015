/** Lets watchers follow a peer's nodes by fetching only what has changed. */
import QuickLRU from "quick-lru";
import * as v from "valibot";
import { sameAddress } from "../../../actors/address.ts";
import type { PeerContext } from "../../base/context.ts";
import type { NodeSnapshot, NodeTable } from "../../runtime/node-table.ts";
import { procedure } from "../../transport/calls.ts";
import { Count } from "../../transport/wire.ts";
import { NodeViewSchema, viewOf } from "./node-view.ts";
import { WATCHED_MS } from "./trace.ts";

const SurveyedSchema = v.object({
  ...NodeViewSchema.entries,
  /** Some of the keys that its stray records belong under. */
  strayKeys: v.optional(v.array(v.string())),
});
export type SurveyedNode = v.InferOutput<typeof SurveyedSchema>;

const CursorSchema = v.object({ journal: v.string(), version: Count });
export type Cursor = v.InferOutput<typeof CursorSchema>;

const ChangesSchema = v.object({
  cursor: CursorSchema,
  /** The watcher's cursor was of no use: it must forget what it has. */
  afresh: v.boolean(),
  changed: v.array(SurveyedSchema),
  removed: v.array(v.string()),
  more: v.boolean(),
});
type Changes = v.InferOutput<typeof ChangesSchema>;

export const CHANGES = procedure(
  "node-changes",
  v.object({ prefix: v.string(), since: v.nullable(CursorSchema) }),
  ChangesSchema,
);
export const CENSUS = procedure("node-census", v.string(), Count);

const CHANGES_PER_REPLY = 2_000;
const MOST_CHANGE_LOGS = 16;
const STRAY_KEYS_SHOWN = 4;
/** However many watch, a peer looks over its nodes no faster than this. */
const NODES_PER_MS = 100;

/** A change log for each prefix that is being watched. */
export class ChangeLogs {
  readonly #byPrefix = new QuickLRU<string, ChangeLog>({ maxSize: MOST_CHANGE_LOGS / 2 });
  #opened = 0;

  constructor(private readonly context: PeerContext, private readonly nodes: NodeTable) {}

  since(prefix: string, cursor: Cursor | null): Changes {
    const { context, nodes } = this;
    const log = this.#byPrefix.get(prefix) ?? new ChangeLog(`${context.session}${this.#opened++}`);
    this.#byPrefix.set(prefix, log);
    const now = context.clock.now();
    if (now - log.updatedAt >= nodes.size / NODES_PER_MS) log.update(nodes.under(prefix), context.id, now);
    return log.since(cursor);
  }

  forgetUnwatched(): void {
    for (const [prefix, { updatedAt }] of this.#byPrefix) {
      if (this.context.clock.now() - updatedAt > WATCHED_MS) this.#byPrefix.delete(prefix);
    }
  }
}

/**
 * The last seen form of each node, in the order in which they changed. Corruption announces itself to nobody,
 * so changes are found by looking.
 */
class ChangeLog {
  updatedAt = -Infinity;
  readonly #entries = new Map<string, { node: SurveyedNode | null; version: number; seen: number }>();
  #version = 0;
  #updates = 0;
  /** Counts the times that removals were forgotten, which voids every cursor. */
  #edition = 0;

  constructor(readonly name: string) {}

  update(snapshots: Iterable<NodeSnapshot>, peer: string, now: number): void {
    this.updatedAt = now;
    const seen = ++this.#updates;
    let present = 0;
    for (const snapshot of snapshots) {
      const entry = this.#entries.get(snapshot.memory.id);
      if (entry?.node && stillShows(entry.node, snapshot)) entry.seen = seen;
      else this.#write(snapshot.memory.id, surveyed(snapshot, peer));
      present++;
    }
    for (const [id, entry] of this.#entries) if (entry.node && entry.seen !== seen) this.#write(id, null);

    if (this.#entries.size < 3 * present + CHANGES_PER_REPLY) return;
    for (const [id, { node }] of this.#entries) if (!node) this.#entries.delete(id);
    this.#edition++;
  }

  since(cursor: Cursor | null): Changes {
    const journal = `${this.name}.${this.#edition}`;
    const afresh = cursor?.journal !== journal;
    const known = afresh ? 0 : cursor!.version;
    const page = known === this.#version
      ? []
      : this.#entries.entries().filter(([, { version }]) => version > known).take(CHANGES_PER_REPLY)
        .toArray();
    const more = page.length === CHANGES_PER_REPLY;
    return {
      cursor: { journal, version: more ? page.at(-1)![1].version : this.#version },
      afresh,
      changed: page.flatMap(([, { node }]) => node ?? []),
      removed: page.flatMap(([id, { node }]) => node ? [] : id),
      more,
    };
  }

  #write(id: string, node: SurveyedNode | null): void {
    this.#entries.delete(id);
    this.#entries.set(id, { node, version: ++this.#version, seen: this.#updates });
  }
}

function surveyed(snapshot: NodeSnapshot, peer: string): SurveyedNode {
  const view = viewOf(snapshot, peer);
  if (!view.strays) return view;
  const keys = new Set(snapshot.memory.records.toArray().map(({ key }) => key));
  keys.delete(view.label);
  return { ...view, strayKeys: [...keys].slice(0, STRAY_KEYS_SHOWN) };
}

function stillShows(view: SurveyedNode, { state, memory }: NodeSnapshot): boolean {
  const { label, parent, children, records } = memory;
  if (view.state !== state || view.label !== label || view.records !== records.size) return false;
  if (parent ? !sameAddress(view.parent, parent) : view.parent !== null) return false;
  let strays = 0;
  for (const { key } of records) if (key !== label) strays++;
  return strays === (view.strays ?? 0) && view.children.length === children.size &&
    children.toArray().every((child, i) => sameAddress(view.children[i], child));
}
