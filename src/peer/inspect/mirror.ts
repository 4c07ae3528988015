import type { PeerId } from "../../../actors/address.ts";
import { CoppiceError } from "../../base/errors.ts";
import { isTransient } from "../../base/retry.ts";
import { CENSUS, CHANGES, type Cursor, type SurveyedNode } from "./changes.ts";
import type { MemberAccess } from "./member-access.ts";

interface Reflection {
  readonly nodes: Map<string, SurveyedNode>;
  cursor: Cursor | null;
}

/** A watcher's copy of every peer's nodes under one prefix. */
export class Mirror {
  /** The live members that did not answer last time. Their nodes are kept as they were last seen. */
  silent: PeerId[] = [];
  /** How many node views it has been sent in all. */
  fetched = 0;

  readonly #peers = new Map<PeerId, Reflection>();

  constructor(private readonly access: MemberAccess, readonly prefix = "") {}

  get peers(): number {
    return this.#peers.size;
  }

  get size(): number {
    return this.#peers.values().reduce((sum, { nodes }) => sum + nodes.size, 0);
  }

  nodes(): SurveyedNode[] {
    return [...this.#peers.values()].flatMap(({ nodes }) => [...nodes.values()]);
  }

  /** How many nodes there are to mirror, without fetching any. */
  async census(): Promise<number> {
    const live = await this.access.members();
    const counts = await Promise.all(
      live.map((peer) => this.access.ask(peer, CENSUS, this.prefix).catch(unanswered)),
    );
    return counts.reduce((sum: number, count) => sum + (count ?? 0), 0);
  }

  /** Returns whether any node has changed. */
  async refresh(): Promise<boolean> {
    const live = await this.access.members();
    const departed = [...this.#peers.keys()].filter((peer) => !live.includes(peer));
    for (const peer of departed) this.#peers.delete(peer);
    const changes = await Promise.all(live.map((peer) => this.#catchUp(peer).catch(unanswered)));
    this.silent = live.filter((_, i) => changes[i] === null);
    return departed.length > 0 || changes.some((changed) => changed !== false);
  }

  async #catchUp(peer: PeerId): Promise<boolean> {
    const reflection = this.#peers.get(peer) ?? { nodes: new Map(), cursor: null };
    this.#peers.set(peer, reflection);
    for (let changed = false;;) {
      const request = { prefix: this.prefix, since: reflection.cursor };
      const reply = await this.access.ask(peer, CHANGES, request);
      if (reply.afresh) reflection.nodes.clear();
      for (const node of reply.changed) reflection.nodes.set(node.id, node);
      for (const id of reply.removed) reflection.nodes.delete(id);
      reflection.cursor = reply.cursor;
      this.fetched += reply.changed.length;
      changed ||= reply.afresh || reply.changed.length + reply.removed.length > 0;
      if (!reply.more) return changed;
    }
  }
}

/** A peer that is out of reach, or too old to know the call. */
function unanswered(error: unknown): null {
  if (isTransient(error) || (error instanceof CoppiceError && error.code === "unsupported")) return null;
  throw error;
}
