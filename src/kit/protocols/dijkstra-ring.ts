/** The k-state ring of Dijkstra, "Self-stabilizing Systems in Spite of Distributed Control". Whoever can move has a token. */
import { assign, defineProtocol, range, type Reading, setup } from "../authoring.ts";

interface Variables {
  readonly x: number;
}

interface Parameters {
  readonly k: number;
}

const machine = setup({
  types: {} as Reading<Variables, Parameters>,
  guards: {
    rootEqualsLeft: ({ context, event }) => event.self.isRoot && context.x === event.left.x,
    otherDiffersFromLeft: ({ context, event }) => !event.self.isRoot && context.x !== event.left.x,
  },
  actions: {
    increment: assign({ x: ({ context, event }) => (context.x + 1) % event.parameters.k }),
    copyLeft: assign({ x: ({ event }) => event.left.x }),
  },
}).createMachine({
  context: ({ input }) => input,
  on: {
    STEP: [
      { guard: "rootEqualsLeft", actions: "increment" },
      { guard: "otherDiffersFromLeft", actions: "copyLeft" },
    ],
  },
});

export default defineProtocol<Variables, Parameters>({
  name: "dijkstra-ring",
  description: "one token goes round a ring",
  topology: "ring",
  parameters: (size) => ({ k: size }),
  variables: (_, { k }) => ({ x: range(k) }),
  machine,
  legitimate: ({ enabled }) => enabled.length === 1,
  label: ({ x }) => String(x),
});
