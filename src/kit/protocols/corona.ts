/** Mohd Nor, Nesterenko and Scheideler, "Corona: A Stabilizing Deterministic Message-Passing Skip List". */
import {
  assertEvent,
  assign,
  defineProtocol,
  enqueueActions,
  isWeaklyConnected,
  listOf,
  type Messaging,
  oneOf,
  type Process,
  range,
  searchMeasures,
  send,
  setup,
  type System,
} from "../authoring.ts";

type Link = number | null;
type Side = "left" | "right";

export interface Variables {
  /** It is up on the levels from 0 to this one, and down on the rest. */
  readonly height: number;
  /** By level, the nearest process that is up there. On the first level where it is down, it only passes them on. */
  readonly left: readonly Link[];
  readonly right: readonly Link[];
}

interface Parameters {
  /** Above the sorted list. */
  readonly levels: number;
  /** How many messages each process may have waiting at the start. */
  readonly garbage: number;
}

/** `nearest` is the sender if that is up on the level, and otherwise the first beyond it that is. */
interface Status {
  readonly type: "FROM_LEFT" | "FROM_RIGHT";
  readonly level: number;
  readonly sender: number;
  readonly nearest: Link;
}

type Message = { readonly type: "INTRODUCE"; readonly id: number } | Status;
type Types = Messaging<Variables, Message, Parameters>;

interface Turn {
  readonly context: Variables;
  readonly event: Types["events"];
}

const SIDES = ["left", "right"] as const;
const isId = (link: Link): link is number => link !== null;
const introduce = (to: number, id: number) => send(to, { type: "INTRODUCE", id });

/** The id that has come, and the neighbour on its side. */
function introduction({ context, event }: Turn): { id: number; side: Side; held: Link; isNearer: boolean } {
  assertEvent(event, "INTRODUCE");
  const { id, self } = event;
  const side = id < self.id ? "left" : "right";
  const [held] = context[side];
  return { id, side, held, isNearer: held === null || (side === "left" ? id > held : id < held) };
}

function status({ event }: Turn): Status & { side: Side } {
  assertEvent(event, ["FROM_LEFT", "FROM_RIGHT"]);
  const { type, level, sender, nearest } = event;
  return { type, level, sender, nearest, side: type === "FROM_LEFT" ? "left" : "right" };
}

/** What a process tells its neighbours on each level about the level above. */
function statuses(sender: number, { height, left, right }: Variables): [to: number, Status][] {
  const all: [number, Status][] = [];
  for (let level = 1; level < left.length && level <= height + 1; level++) {
    const tell = (to: Link, type: Status["type"], beyond: Link) =>
      isId(to) && all.push([to, { type, level, sender, nearest: level <= height ? sender : beyond }]);
    tell(left[level - 1], "FROM_RIGHT", right[level]);
    tell(right[level - 1], "FROM_LEFT", left[level]);
  }
  return all;
}

/** On each level the first process is down and the last is up, and neither has a link past its end. */
function withEndsFixed(process: Variables): Variables {
  const fixed = { height: process.height, left: [...process.left], right: [...process.right] };
  for (let level = 1; level < fixed.left.length; level++) {
    const has = (side: Side): boolean => fixed.height >= level - 1 && isId(fixed[side][level - 1]);
    if (!has("left")) fixed.height = Math.min(fixed.height, level - 1);
    else if (!has("right")) fixed.height = Math.max(fixed.height, level);
    for (const side of SIDES) if (!has(side)) fixed[side][level] = null;
  }
  return fixed;
}

const machine = setup({
  types: {} as Types,
  guards: {
    isKnown: (turn) => [turn.event.self.id, introduction(turn).held].includes(introduction(turn).id),
    isNearer: (turn) => introduction(turn).isNearer,
    isFromStranger(turn) {
      const { level, sender, side } = status(turn);
      return turn.context.height < level - 1 || turn.context[side][level - 1] !== sender;
    },
    bothUp(turn) {
      const { level, sender, nearest } = status(turn);
      return turn.context.height >= level && nearest === sender;
    },
    threeDown(turn) {
      const [{ level, sender, nearest }, { height, right }] = [status(turn), turn.context];
      return nearest !== sender && height < level && right[level] !== right[level - 1];
    },
  },
  actions: {
    adopt: enqueueActions(({ enqueue, ...turn }) => {
      const { id, side, held } = introduction(turn);
      if (isId(held)) enqueue.emit(introduce(id, held));
      enqueue.assign({ [side]: turn.context[side].with(0, id) });
    }),
    forward: enqueueActions(({ enqueue, ...turn }) => {
      const { id, held } = introduction(turn);
      enqueue.emit(introduce(held!, id));
    }),
    stepDown: assign({ height: (turn) => status(turn).level - 1 }),
    stepUp: assign({ height: (turn) => status(turn).level }),
    // These three give every id that they drop to level 0, since it may be all that joins two parts.
    link: enqueueActions(({ enqueue, ...turn }) => {
      const { level, nearest, side } = status(turn);
      const held = turn.context[side][level];
      if (held === nearest) return;
      if (isId(held)) enqueue.emit(introduce(turn.event.self.id, held));
      enqueue.assign({ [side]: turn.context[side].with(level, nearest) });
    }),
    handDown: enqueueActions(({ enqueue, ...turn }) => {
      const { sender, nearest } = status(turn);
      for (const id of [sender, nearest].filter(isId)) enqueue.emit(introduce(turn.event.self.id, id));
    }),
    fixEnds: enqueueActions(({ context, event, enqueue }) => {
      const fixed = withEndsFixed(context);
      const dropped = SIDES.flatMap((side) => context[side].filter((id, level) => id !== fixed[side][level]));
      for (const id of dropped) enqueue.emit(introduce(event.self.id, id!));
      enqueue.assign(fixed);
    }),
    introduceSelf: enqueueActions(({ context: { left, right }, event, enqueue }) => {
      for (const to of [left[0], right[0]].filter(isId)) enqueue.emit(introduce(to, event.self.id));
    }),
    sendStatus: enqueueActions(({ context, event, enqueue }) => {
      for (const [to, message] of statuses(event.self.id, context)) enqueue.emit(send(to, message));
    }),
  },
}).createMachine({
  context: ({ input }) => input,
  on: {
    TICK: { actions: ["fixEnds", "introduceSelf", "sendStatus"] },
    INTRODUCE: [
      { guard: "isKnown" },
      { guard: "isNearer", actions: "adopt" },
      { actions: "forward" },
    ],
    FROM_RIGHT: [
      { guard: "isFromStranger", actions: "handDown" },
      { guard: "bothUp", actions: ["stepDown", "link"] },
      { actions: "link" },
    ],
    FROM_LEFT: [
      { guard: "isFromStranger", actions: "handDown" },
      { guard: "threeDown", actions: ["stepUp", "link"] },
      { actions: "link" },
    ],
  },
});

type Corona = System<Variables, Parameters, Message>;

/** Each level starts with a gap, ends with the last of the level below, and has gaps of one or two. */
function isSkipList({ processes, parameters }: Corona): boolean {
  if (
    !processes.every(({ id, left, right }) =>
      (left[0] ?? -1) === id - 1 && (right[0] ?? parameters.size) === id + 1
    )
  ) {
    return false;
  }
  for (let level = 1; level <= parameters.levels; level++) {
    const isUp = ({ height }: Variables): boolean => height >= level;
    const below = processes.filter(({ height }) => height >= level - 1);
    if (!/^(D?|(DD?U)+)$/.test(below.map((process) => isUp(process) ? "U" : "D").join(""))) return false;
    const up = below.filter(isUp);
    const isLinked = ({ id, height, left, right }: Process<Variables>): boolean => {
      const known = height >= level - 1 ? up : [];
      return left[level] === (known.findLast((it) => it.id < id)?.id ?? null) &&
        right[level] === (known.find((it) => it.id > id)?.id ?? null);
    };
    if (!processes.every(isLinked)) return false;
  }
  return true;
}

/** A status that is out of date could still undo a level. */
function areStatusesCurrent({ processes, inFlight }: Corona): boolean {
  return inFlight.every(({ to, message }) =>
    message.type === "INTRODUCE" ||
    statuses(message.sender, processes[message.sender]).some(([neighbour, { level, nearest }]) =>
      neighbour === to && level === message.level && nearest === message.nearest
    )
  );
}

const idsHeldBy = ({ left, right }: Variables): number[] => [...left, ...right].filter(isId);

/** Its links in the skip list. */
export function linksOf({ height, left, right }: Variables): number[] {
  return idsHeldBy({ height, left: left.slice(0, height + 1), right: right.slice(0, height + 1) });
}

export default defineProtocol<Variables, Parameters, Message>({
  name: "corona",
  description: "a 1-2 skip list, built by passing messages",
  topology: { links: idsHeldBy },
  parameters: (size) => ({ levels: Math.floor(Math.log2(size)), garbage: size > 3 ? 1 : 0 }),
  variables: ({ id }, { size, levels }) => ({
    height: range(levels + 1),
    left: listOf(levels + 1, oneOf([null], range(id))),
    right: listOf(levels + 1, oneOf([null], range(id + 1, size))),
  }),
  messages({ size, levels }, { id }) {
    const [level, before, after] = [range(1, levels + 1), range(id), range(id + 1, size)];
    return {
      INTRODUCE: { id: range(size) },
      FROM_LEFT: { level, sender: before, nearest: oneOf([null], before) },
      FROM_RIGHT: { level, sender: after, nearest: oneOf([null], after) },
    };
  },
  channels: ({ garbage }) => ({ capacity: Infinity, garbage, reorders: true }),
  machine,
  assumes({ processes, inFlight }) {
    const links = processes.map(idsHeldBy);
    for (const { to, message } of inFlight) {
      links[to].push(
        ...message.type === "INTRODUCE" ? [message.id] : [message.sender, message.nearest].filter(isId),
      );
    }
    return isWeaklyConnected(links);
  },
  legitimate: (system) => isSkipList(system) && areStatusesCurrent(system),
  bound: () => ({ formula: "none on rounds; O(log n) hops a search" }),
  measures: ({ processes }) => searchMeasures(processes.map(linksOf)),
  label: ({ height, left, right }) => `${left[0] ?? "·"}‹›${right[0] ?? "·"} h${height}`,
});
