/**
 * Datta, Devismes, Larmore and Villain, "Self-Stabilizing Weak Leader Election in Anonymous Trees using Constant Memory
 * per Edge". Pointers grow from the leaves, and meet at one leader or at two that are neighbours.
 */
import {
  assertEvent,
  assign,
  defineProtocol,
  enqueueActions,
  mapOf,
  type Messaging,
  type Process,
  send,
  setup,
  type System,
  type Vertex,
} from "../authoring.ts";

interface Variables {
  /** The paper's P: the neighbour on the way to the leader. */
  readonly pointer: number | null;
  /** The paper's A: whether each neighbour last said that it points here. */
  readonly pointedAtBy: Readonly<Record<number, boolean>>;
}

interface Bit {
  readonly type: "BIT";
  readonly atYou: boolean;
}

interface Parameters {
  /** Without loss or duplication, as the paper's bound assumes. Messages are reordered either way. */
  readonly reliable: boolean;
}

/** The paper's N0. */
function dissenters({ pointedAtBy }: Variables, self: Vertex): number[] {
  return self.neighbours.filter((neighbour) => !pointedAtBy[neighbour]);
}

const machine = setup({
  types: {} as Messaging<Variables, Bit, Parameters>,
  actions: {
    note: assign(({ context, event }) => {
      assertEvent(event, "BIT");
      return { pointedAtBy: { ...context.pointedAtBy, [event.from]: event.atYou } };
    }),
    repoint: assign(({ context, event }) => {
      const [first = context.pointer, ...others] = dissenters(context, event.self);
      return { pointer: others.length > 0 ? null : first };
    }),
    tellNeighbours: enqueueActions(({ context, event, enqueue }) => {
      for (const to of event.self.neighbours) {
        enqueue.emit(send(to, { type: "BIT", atYou: context.pointer === to }));
      }
    }),
  },
}).createMachine({
  context: ({ input }) => input,
  on: {
    TICK: { actions: ["repoint", "tellNeighbours"] },
    BIT: { actions: ["note", "repoint"] },
  },
});

function isLeader({ pointer, pointedAtBy }: Variables): boolean {
  return pointer === null || pointedAtBy[pointer];
}

/** No belief and no message contradicts a pointer, and no pointer would change. */
function isTerminal({ processes, vertices, inFlight }: System<Variables, Parameters, Bit>): boolean {
  const isSettled = (process: Process<Variables>): boolean => {
    const { id, pointer, pointedAtBy } = process;
    const others = dissenters(process, vertices[id]);
    return vertices[id].neighbours.every((neighbour) =>
      pointedAtBy[neighbour] === (processes[neighbour].pointer === id)
    ) &&
      (others.length === 0 || pointer === (others.length === 1 ? others[0] : null));
  };
  return processes.every(isSettled) &&
    inFlight.every(({ from, to, message }) => message.atYou === (processes[from!].pointer === to));
}

function diameterOf(vertices: readonly Vertex[]): number {
  const heights = vertices.map(() => 0);
  let diameter = 0;
  for (const { id, parent } of vertices.slice(1).reverse()) {
    diameter = Math.max(diameter, heights[parent!] + heights[id] + 1);
    heights[parent!] = Math.max(heights[parent!], heights[id] + 1);
  }
  return diameter;
}

const BACKLOG = 2;
/** A tick may come at the start of one round, and the next at the end of another. */
const TICK_GAP = 2;

export default defineProtocol<Variables, Parameters, Bit>({
  name: "weak-leader",
  description:
    "an anonymous tree elects one leader or two neighbours, over links that lose, duplicate and reorder",
  topology: "tree",
  parameters: () => ({ reliable: false }),
  variables: ({ neighbours }) => ({
    pointer: [null, ...neighbours],
    pointedAtBy: mapOf(neighbours, [false, true]),
  }),
  machine,
  messages: () => ({ BIT: { atYou: [false, true] } }),
  channels: ({ reliable }) => ({
    capacity: Infinity,
    garbage: BACKLOG,
    reorders: true,
    loses: !reliable,
    duplicates: !reliable,
  }),
  legitimate(system) {
    const [first, second, ...more] = system.processes.filter(isLeader);
    const areFew = !!first && more.length === 0 &&
      (!second || system.vertices[first.id].neighbours.includes(second.id));
    return areFew && isTerminal(system);
  },
  bound: ({ vertices, parameters }) => ({
    formula: "3D²(X + 2I + 2) on reliable links",
    rounds: parameters.reliable ? 3 * diameterOf(vertices) ** 2 * (TICK_GAP + 2 * BACKLOG + 2) : undefined,
  }),
  measures: ({ processes }) => ({ leaders: processes.filter(isLeader).length }),
  label: (process) => isLeader(process) ? "leader" : `→ p${process.pointer}`,
});
