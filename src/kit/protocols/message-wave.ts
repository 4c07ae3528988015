/**
 * The wave of Delaët, Devismes, Nesterenko and Tixeuil, "Snap-stabilization in Message-Passing Systems". A flag counts
 * round trips, so that what channels and memory held at the start cannot fake an answer.
 *
 * In the paper every process starts waves, which share nothing but messages. Here the root does, and the others send on
 * every tick, as they would during waves of their own.
 */
import {
  and,
  assertEvent,
  assign,
  defineProtocol,
  emit,
  enqueueActions,
  type Firing,
  mapOf,
  type Messaging,
  not,
  range,
  send,
  setup,
  type System,
  type Topology,
} from "../authoring.ts";

interface Variables {
  /** The root's BMes, or another's FMes: its answer, which here is the payload that it was given. */
  readonly payload: number;
  /** By neighbour: the root's State, or another's NState. */
  readonly flags: Readonly<Record<number, number>>;
}

interface Flagged {
  readonly type: "BROADCAST" | "FEEDBACK";
  readonly payload: number;
  readonly flag: number;
}

interface Parameters {
  readonly capacity: number;
  /** The flag at which a wave is over. It must be twice the capacity, and two more. */
  readonly last: number;
}

const ROOT = 0;
const FLAGGED = ["BROADCAST", "FEEDBACK"] as const;

const machine = setup({
  types: {} as Messaging<Variables, Flagged, Parameters>,
  guards: {
    isRoot: ({ event }) => event.self.isRoot,
    allAnswered: ({ context, event }) =>
      Object.values(context.flags).every((flag) => flag === event.parameters.last),
    isFinalFlag: ({ context, event }) =>
      event.type !== "TICK" && event.flag === event.parameters.last - 1 && context.flags[ROOT] !== event.flag,
    wantsEcho: ({ event }) => event.type !== "TICK" && event.flag < event.parameters.last,
    echoesFlag: ({ context, event }) => event.type !== "TICK" && event.flag === context.flags[event.from],
  },
  actions: {
    request: assign({ payload: ({ context }) => 1 - context.payload }),
    start: assign({ flags: ({ event }) => Object.fromEntries(event.self.neighbours.map((id) => [id, 0])) }),
    broadcast: enqueueActions(({ context: { payload, flags }, event, enqueue }) => {
      for (const to of event.self.neighbours) {
        if (flags[to] < event.parameters.last) {
          enqueue.emit(send(to, { type: "BROADCAST", payload, flag: flags[to] }));
        }
      }
    }),
    advance: assign(({ context, event }) => {
      assertEvent(event, FLAGGED);
      return { flags: { ...context.flags, [event.from]: event.flag + 1 } };
    }),
    deliver: assign(({ event }) => {
      assertEvent(event, FLAGGED);
      return { payload: event.payload };
    }),
    noteFlag: assign(({ event }) => {
      assertEvent(event, FLAGGED);
      return { flags: { [ROOT]: event.flag } };
    }),
    echo: emit(({ context: { payload, flags } }) =>
      send(ROOT, { type: "FEEDBACK", payload, flag: flags[ROOT] })
    ),
  },
}).createMachine({
  context: ({ input }) => input,
  initial: "done",
  on: {
    TICK: { guard: not("isRoot"), target: ".done", actions: "echo" },
    BROADCAST: [
      { guard: "isFinalFlag", actions: ["deliver", "noteFlag", "echo"] },
      { guard: "wantsEcho", actions: ["noteFlag", "echo"] },
      { actions: "noteFlag" },
    ],
    FEEDBACK: { guard: and(["wantsEcho", "echoesFlag"]), actions: "advance" },
  },
  states: {
    done: { on: { TICK: { guard: "isRoot", target: "requested", actions: "request" } } },
    requested: { on: { TICK: { guard: "isRoot", target: "running", actions: "start" } } },
    running: {
      on: {
        TICK: [
          { guard: and(["isRoot", "allAnswered"]), target: "done" },
          { guard: "isRoot", actions: "broadcast" },
        ],
      },
    },
  },
});

interface History {
  /** By process, in the wave that is under way. Null if none is, or only one from before the start. */
  readonly stages: readonly ("waiting" | "delivered" | "answered")[] | null;
  readonly verdict: "open" | "right" | "wrong";
}

function afterFiring(
  { processes, parameters, history }: System<Variables, Parameters, Flagged, History>,
  [{ before, after, received, rules }]: readonly Firing<Variables, Flagged>[],
): History {
  const { stages, verdict } = history;
  if (rules.includes("start")) {
    return {
      verdict,
      stages: processes.map(({ id }) => id === ROOT ? "answered" : "waiting"),
    };
  }
  if (!stages) return history;
  if (!received) {
    if (after.id !== ROOT || before.state === after.state) return history;
    return { stages: null, verdict: stages.every((stage) => stage === "answered") ? "right" : "wrong" };
  }
  const hasPayload = received.message.payload === processes[ROOT].payload;
  if (rules.includes("deliver")) {
    return { verdict, stages: stages.with(after.id, hasPayload ? "delivered" : "waiting") };
  }
  const from = received.from!;
  const isAnswer = rules.includes("advance") && after.flags[from] === parameters.last;
  return isAnswer && hasPayload && stages[from] === "delivered"
    ? { verdict, stages: stages.with(from, "answered") }
    : history;
}

const spokes = ({ size }: { size: number }) =>
  Array.from({ length: size - 1 }, (_, i) => [ROOT, i + 1] as const);
const star: Topology = {
  description: "a star",
  every: (sized) => [spokes(sized)],
  draw: (_, sized) => spokes(sized),
};

export default defineProtocol<Variables, Parameters, Flagged, History>({
  name: "message-wave",
  description: "a broadcast with feedback over lossy channels, right from the first request on",
  topology: star,
  parameters: () => ({ capacity: 1, last: 4 }),
  checkSize: 2,
  variables: ({ neighbours }, { last }) => ({ payload: [0, 1], flags: mapOf(neighbours, range(last + 1)) }),
  machine,
  messages: ({ last }, to) => ({
    [to.isRoot ? "FEEDBACK" : "BROADCAST"]: { payload: [0, 1], flag: range(last + 1) },
  }),
  channels: ({ capacity }) => ({ capacity, loses: true }),
  history: { start: () => ({ stages: null, verdict: "open" }), after: afterFiring },
  safe: ({ history }) => history.verdict !== "wrong",
  legitimate: ({ history }) => history.verdict === "right",
  label: ({ id, state, payload, flags }) =>
    id === ROOT ? `${state} ${payload}` : `${payload}, flag ${flags[ROOT]}`,
});
