/** Both ends of views. A tab loads this only when it needs them. */
import type { PeerContext } from "../base/context.ts";
import type { Overlay } from "../overlay/overlay.ts";
import type { Registry } from "../registry/registry.ts";
import { ReadLeases } from "../registry/views/read-leases.ts";
import { Views } from "../registry/views/views.ts";
import type { Transport } from "../transport/transport.ts";

interface Layers {
  readonly context: PeerContext;
  readonly transport: Transport;
  readonly overlay: Overlay;
  readonly registry: Registry;
}

export function addViews({ context, transport, overlay, registry }: Layers): void {
  const { subscriptions, scanner, runtime, proofChecker } = registry;
  registry.readLeases = new ReadLeases(context, transport, overlay, subscriptions.table, scanner, runtime);
  subscriptions.leasedViews = registry.readLeases;
  registry.views = new Views(context, transport, overlay.members, proofChecker);
}
