/**
 * Johnen, Alima, Datta and Tixeuil, "Optimal Snap-Stabilizing Neighborhood Synchronizer in Tree Networks", with its
 * broadcast. One bit makes neighbours take turns, and the root's messages go down the tree as a pipeline.
 */
import {
  and,
  assign,
  defineProtocol,
  type Firing,
  range,
  type Reading,
  setup,
  type System,
  type Vertex,
} from "../authoring.ts";

interface Variables {
  readonly colour: boolean;
  readonly message: number;
}

interface Parameters {
  /** How many of the root's messages must reach everyone. */
  readonly m: number;
  /** The root's messages count up, modulo this. */
  readonly values: number;
}

const machine = setup({
  types: {} as Reading<Variables, Parameters>,
  guards: {
    isRoot: ({ event }) => event.self.isRoot,
    parentHasMoved: ({ context, event }) => event.parent?.colour === !context.colour,
    childrenHaveRead: ({ context, event }) => event.children.every(({ colour }) => colour === context.colour),
  },
  actions: {
    broadcast: assign({ message: ({ context, event }) => (context.message + 1) % event.parameters.values }),
    readParent: assign({ message: ({ event }) => event.parent!.message }),
    flip: assign({ colour: ({ context }) => !context.colour }),
  },
}).createMachine({
  context: ({ input }) => input,
  on: {
    STEP: [
      { guard: and(["isRoot", "childrenHaveRead"]), actions: ["broadcast", "flip"] },
      { guard: and(["parentHasMoved", "childrenHaveRead"]), actions: ["readParent", "flip"] },
    ],
  },
});

/** Each list is by process. */
interface History {
  /** Which of the root's messages it holds, counting up to m. 0 is one from before the start. */
  readonly holds: readonly number[];
  /** How many more from before the start it may yet read: at first, its depth. */
  readonly junkLeft: readonly number[];
  /** Whether it moved after its parent did. Null until one of them moves. */
  readonly movedLast: readonly (boolean | null)[];
  readonly isBroken: boolean;
}

type Observed = System<Variables, Parameters, never, History>;

function afterMove(
  { vertices, processes, parameters: { m } }: Observed,
  history: History,
  { after }: Firing<Variables, never>,
): History {
  const { id, parent, children } = vertices[after.id];
  const [held, holds] = [
    history.holds[id],
    parent === null ? Math.min(m, history.holds[id] + 1) : history.holds[parent],
  ];
  const isInTurn = (parent === null || history.movedLast[id] !== true) &&
    children.every((child) => history.movedLast[child] !== false);
  const isFaithful = parent === null || after.message === processes[parent].message;
  const isInOrder = holds === 0 ? history.junkLeft[id] > 0 : holds === Math.min(m, held + 1);
  return {
    holds: history.holds.with(id, holds),
    junkLeft: history.junkLeft.with(id, holds === 0 ? history.junkLeft[id] - 1 : 0),
    movedLast: history.movedLast.map((moved, other) =>
      other === id || (children.includes(other) ? false : moved)
    ),
    isBroken: history.isBroken || !(isInTurn && isFaithful && isInOrder),
  };
}

function depthsOf(vertices: readonly Vertex[]): number[] {
  const depths: number[] = [];
  for (const { id, parent } of vertices) depths[id] = parent === null ? 0 : depths[parent] + 1;
  return depths;
}

export default defineProtocol<Variables, Parameters, never, History>({
  name: "synchronizer",
  description: "neighbours in a tree take turns, and carry m messages down it in 2h + 2m - 1 rounds",
  topology: "tree",
  scheduler: "distributed",
  parameters: () => ({ m: 3, values: 3 }),
  variables: (_, { values }) => ({ colour: [false, true], message: range(values) }),
  machine,
  history: {
    start: ({ vertices }) => ({
      holds: vertices.map(() => 0),
      junkLeft: depthsOf(vertices),
      movedLast: vertices.map(() => null),
      isBroken: false,
    }),
    after: (system, firings) =>
      firings.reduce((history, firing) => afterMove(system, history, firing), system.history),
  },
  safe: ({ history, enabled, vertices }) => {
    const ready = new Set<number | null>(enabled);
    return !history.isBroken && !enabled.some((id) => ready.has(vertices[id].parent));
  },
  legitimate: ({ history, parameters }) => history.holds.every((held) => held >= parameters.m),
  bound: ({ vertices, parameters: { m } }) => ({
    formula: "2h + 2m - 1",
    rounds: 2 * Math.max(...depthsOf(vertices)) + 2 * m - 1,
  }),
  label: ({ colour, message }) => `${colour ? "●" : "○"} ${message}`,
});
