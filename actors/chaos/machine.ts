import { assertEvent, assign, enqueueActions, setup } from "xstate";
import type { PeerId } from "../address.ts";
import type { NodeEdit } from "./node-faults.ts";

/** A fault that is over at once, and leaves damage behind. */
export interface Corruption {
  readonly fault: string;
  readonly share: number;
  readonly prefix: string;
  readonly seed: number;
}

/** A fault that lasts. */
export interface LastingFault {
  readonly fault: string;
  readonly forMs: number;
  readonly share: number;
  readonly delayMs: number;
  /** In a partition, the peers on this one's side. */
  readonly side: readonly PeerId[];
  readonly seed: number;
}

/** The peer under attack. */
export interface Victim {
  /** These two return how many things they damaged. */
  corrupt(corruption: Corruption): number;
  overwrite(edits: readonly NodeEdit[]): number;
  /** Returns the way to end it. */
  afflict(affliction: LastingFault): () => void;
  holdRepair(forMs: number): void;
  stepRepair(): void;
  resumeRepair(): void;
}

export type ChaosEvent =
  | { readonly type: "CORRUPT"; readonly corruption: Corruption }
  | { readonly type: "SET"; readonly nodes: readonly NodeEdit[] }
  | { readonly type: "AFFLICT"; readonly affliction: LastingFault }
  | { readonly type: "LIFT"; readonly affliction: LastingFault }
  | { readonly type: "HOLD"; readonly forMs: number }
  | { readonly type: "STEP" | "RESUME" | "STOP" };

interface ChaosInput {
  readonly victim: Victim;
}

interface ChaosContext extends ChaosInput {
  /** How many things the last event damaged or ended. */
  readonly struck: number;
  readonly lastingFaults: ReadonlyMap<LastingFault, () => void>;
}

/**
 * Harms its own peer on request. A peer that has not allowed chaos does not run it.
 * Whatever lasts is ended by this actor's own timers, so it needs nobody to come back for it.
 */
export const chaosActor = setup({
  types: {} as { input: ChaosInput; context: ChaosContext; events: ChaosEvent },
  guards: { hasNoLastingFault: ({ context }) => context.lastingFaults.size === 0 },
  actions: {
    corrupt: assign(({ context, event }) => {
      assertEvent(event, "CORRUPT");
      return { struck: context.victim.corrupt(event.corruption) };
    }),
    overwrite: assign(({ context, event }) => {
      assertEvent(event, "SET");
      return { struck: context.victim.overwrite(event.nodes) };
    }),
    afflict: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, "AFFLICT");
      const { affliction } = event;
      const lastingFaults = new Map(context.lastingFaults).set(
        affliction,
        context.victim.afflict(affliction),
      );
      enqueue.assign({ lastingFaults, struck: 1 });
      enqueue.raise({ type: "LIFT", affliction }, { delay: affliction.forMs });
    }),
    lift: assign(({ context, event }) => {
      assertEvent(event, "LIFT");
      const lastingFaults = new Map(context.lastingFaults);
      lastingFaults.get(event.affliction)?.();
      lastingFaults.delete(event.affliction);
      return { lastingFaults };
    }),
    liftAll: assign(({ context }) => {
      for (const end of context.lastingFaults.values()) end();
      return { lastingFaults: new Map(), struck: context.lastingFaults.size };
    }),
    hold: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, "HOLD");
      context.victim.holdRepair(event.forMs);
      enqueue.cancel("expiry");
      enqueue.raise({ type: "RESUME" }, { delay: event.forMs, id: "expiry" });
    }),
    step: ({ context }) => context.victim.stepRepair(),
    resume: ({ context }) => context.victim.resumeRepair(),
  },
}).createMachine({
  id: "chaos",
  context: ({ input }) => ({ ...input, struck: 0, lastingFaults: new Map() }),
  type: "parallel",
  on: { CORRUPT: { actions: "corrupt" }, SET: { actions: "overwrite" } },
  states: {
    peer: {
      initial: "well",
      on: { AFFLICT: { target: ".faulty", actions: "afflict" }, STOP: { actions: "liftAll" } },
      states: {
        well: {},
        faulty: { on: { LIFT: { actions: "lift" } }, always: { guard: "hasNoLastingFault", target: "well" } },
      },
    },
    repair: {
      initial: "free",
      on: { HOLD: { target: ".held", actions: "hold" } },
      states: {
        free: {},
        held: {
          on: {
            STEP: { actions: "step" },
            RESUME: { target: "free", actions: "resume" },
            STOP: { target: "free", actions: "resume" },
          },
        },
      },
    },
  },
});
