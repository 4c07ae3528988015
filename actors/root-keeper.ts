import { emit, setup } from "xstate";

export type RootEvent =
  | { readonly type: "TICK" }
  /** The peer that was home to the empty label has died, or there never was one. */
  | { readonly type: "ROOT_HOME_LOST" }
  /** From a node that has found nothing above itself. */
  | { readonly type: "SEEK"; readonly mayFoundRoot: boolean };

interface RootHome {
  /** Whether this peer is home to the empty label, and has no node with it. */
  lacksRoot(): boolean;
}

/**
 * Decides when a peer starts a root, which no node can do for itself. A root that is merely moving here will turn up, so
 * short of evidence that it is gone, the peer waits two ticks.
 */
export const rootKeeper = setup({
  types: {} as { context: RootHome; input: RootHome; events: RootEvent; emitted: { type: "foundRoot" } },
  guards: {
    lacksRoot: ({ context }) => context.lacksRoot(),
    seekerHasWaited: ({ context, event }) =>
      event.type === "SEEK" && event.mayFoundRoot && context.lacksRoot(),
  },
  actions: { foundRoot: emit({ type: "foundRoot" }) },
}).createMachine({
  id: "root-keeper",
  context: ({ input }) => input,
  initial: "idle",
  on: {
    ROOT_HOME_LOST: { guard: "lacksRoot", actions: "foundRoot" },
    SEEK: { guard: "seekerHasWaited", actions: "foundRoot" },
  },
  states: {
    idle: { on: { TICK: { guard: "lacksRoot", target: "missing" } } },
    missing: { on: { TICK: [{ guard: "lacksRoot", target: "overdue" }, { target: "idle" }] } },
    overdue: { on: { TICK: [{ guard: "lacksRoot", actions: "foundRoot" }, { target: "idle" }] } },
  },
});
