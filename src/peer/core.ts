import type { HealthStatus, RecordRef } from "../../actors/record.ts";
import type { PeerContext } from "../base/context.ts";
import type { Heartbeat } from "../base/heartbeat.ts";
import type { WaitOptions } from "../base/retry.ts";
import type { Answer, Counted, CountQuery, Query, Selection } from "../registry/model/query.ts";
import type { CheckedRegistration } from "../registry/model/registration.ts";
import type { Owner } from "../registry/owner/owner.ts";
import type { Feed } from "../registry/query/feed.ts";
import type { Verdict } from "../registry/verify/protocol.ts";
import type { RepairReport } from "../registry/verify/repair.ts";
import type { Transport } from "../transport/transport.ts";
import type { Channels } from "./channels/channels.ts";
import type { Locator } from "./distance/locator.ts";
import type { PeerView } from "./inspect/inspector.ts";
import type { Instances } from "./pools/instances.ts";
import type { PeerStatus } from "./status.ts";

export interface Completions {
  names: string[];
  complete: boolean;
}

export type Standing = Pick<PeerStatus, "ready" | "peers" | "nodes" | "unreachable" | "zone">;

/** What a hosting peer does itself, and a guest asks of its gateway. */
export interface Reads {
  find(query: Query, options?: WaitOptions): Promise<Answer>;
  complete(query: Pick<Query, "prefix" | "limit">, options?: WaitOptions): Promise<Completions>;
  count(query: CountQuery, options?: WaitOptions): Promise<Counted>;
  watch(selection: Selection): Feed;
  locator(): Promise<Locator>;
  peers(options: WaitOptions & { readonly all?: boolean }): Promise<PeerView[]>;
  standing(): Standing;
}

/** What the library's `Peer` stands on: a hosting peer, or a guest. */
export interface PeerCore extends Reads {
  readonly context: PeerContext;
  readonly transport: Transport;
  readonly heartbeat: Heartbeat;
  readonly channels: Channels;
  readonly owner: Owner;
  /** Those of its open pools. */
  readonly pools: Set<Instances>;
  register(registrations: readonly CheckedRegistration[], options?: WaitOptions): Promise<void>;
  /** Sets the TTL checks of its own records, and starts their time anew. */
  report(refs: readonly RecordRef[], status: HealthStatus, output?: string): Promise<void>;
  verify(options?: WaitOptions): Promise<Verdict>;
  repair(options?: WaitOptions): Promise<RepairReport>;
  forget(owner: string, options?: WaitOptions): Promise<number>;
  rename(name: string): void;
  leave(): Promise<void>;
  /** For a page that is going away, and will run no further task. */
  leaveAtOnce(): void;
}
