/** Clouser, Nesterenko and Scheideler, "Tiara: A Self-Stabilizing Deterministic Skip List". */
import {
  assertEvent,
  assign,
  defineProtocol,
  enqueueActions,
  isWeaklyConnected,
  listOf,
  oneOf,
  type Process,
  range,
  type Reading,
  searchMeasures,
  send,
  setOf,
  setup,
  type System,
} from "../authoring.ts";

export interface Variables {
  /** Its neighbours on each level, in ascending order. */
  readonly links: readonly (readonly number[])[];
}

interface Parameters {
  /** Above the sorted list. */
  readonly levels: number;
  /** Whether both ends hold every link at the start, as in the paper. It narrows a check; few random states are so. */
  readonly mutual: boolean;
}

/** The other end of a link changes in the same step. */
interface Message {
  readonly type: "LINK" | "UNLINK";
  readonly level: number;
  readonly id: number;
}

/** A part of a turn, in which at most one rule is taken. */
interface Part {
  readonly type: "SKIP" | "TRIM" | "GROW";
  readonly u: number;
  readonly level: number;
  readonly linksOf: ReadonlyMap<number, Variables["links"]>;
}

type Types = Omit<Reading<Variables, Parameters, Message>, "events"> & {
  events: Reading<Variables, Parameters, Message>["events"] | Part;
};

interface Turn {
  readonly context: Variables;
  readonly event: Types["events"];
}

/** Left and right. Each rule is written once for both. */
const SIDES = [-1, 1];

/** Those on one side of `id`, nearest first. */
function beside(id: number, side: number, ids: readonly number[]): number[] {
  const found = [];
  for (let i = 0; i < ids.length; i++) if (side * (ids[i] - id) > 0) found.push(ids[i]);
  return side > 0 ? found : found.reverse();
}

function partOf({ event }: Turn): Part {
  assertEvent(event, ["SKIP", "TRIM", "GROW"]);
  return event;
}

/** Level 0: a neighbour's neighbours on the side that faces u. */
function toGrow(turn: Turn): number[] {
  const [{ u, linksOf }, [own]] = [partOf(turn), turn.context.links];
  const known = new Set([u, ...own]);
  for (const s of own) for (const t of linksOf.get(s)![0]) if (t < s === u < s) known.add(t);
  return [...known].slice(own.length + 1);
}

/** Level 0: a link that is the longest of both its ends, and that a path through a process between them replaces. */
function toTrim(turn: Turn): number[] {
  const [{ u, linksOf }, [own]] = [partOf(turn), turn.context.links];
  return SIDES.flatMap((side) => {
    const s = beside(u, side, own).at(-1);
    if (s === undefined) return [];
    const facing = beside(s, -side, linksOf.get(s)![0]);
    return facing.every((z) => side * (z - u) >= 0) && facing.some((t) => own.includes(t)) ? [s] : [];
  });
}

interface Outlook {
  /** Its links on this side and level, nearest first. */
  readonly held: readonly number[];
  /** One and two steps away on the level below. */
  readonly next?: number;
  readonly afterNext?: number;
  readonly isNextUp: boolean;
}

/** What a rule of an upper level picks, from the outlook to each side and whether the process is up. */
function picking(
  pick: (sides: Outlook[], isUp: boolean) => readonly number[] | undefined,
): (turn: Turn) => readonly number[] {
  return (turn) => {
    const [{ u, level, linksOf }, { links }] = [partOf(turn), turn.context];
    const sides = SIDES.map((side): Outlook => {
      const [held, [next]] = [beside(u, side, links[level]), beside(u, side, links[level - 1])];
      const its = linksOf.get(next);
      return {
        held,
        next,
        afterNext: its && beside(next, side, its[level - 1])[0],
        isNextUp: !!its?.[level].length,
      };
    });
    return pick(sides, links[level].length > 0) ?? [];
  };
}

const strays = picking((sides) =>
  sides.find(({ held, next, afterNext }) => ![undefined, next, afterNext].includes(held[0]))?.held
);
const amidThree = picking((sides) => sides.every((it) => it.isNextUp) ? sides.flatMap((it) => it.held) : []);
const extras = picking((sides) => sides.flatMap(({ held }) => held.slice(1)));
const toBridge = picking((sides, isUp) =>
  sides.flatMap(({ held, next, isNextUp }) => isUp && isNextUp && held[0] !== next ? [next!] : [])
);
const toUpgrade = picking((sides) =>
  sides.flatMap(({ held, afterNext, isNextUp }) => isNextUp || held[0] === afterNext ? [] : afterNext ?? [])
);

/** The paper's links are shared by their ends. Here a fault can leave one at a single end. */
function halfLinks({ context, event }: Turn): [level: number, id: number][] {
  assertEvent(event, "STEP");
  return event.neighbours.flatMap(({ id, links }) =>
    [...links.keys()].filter((level) =>
      context.links[level].includes(id) && !links[level].includes(event.self.id)
    )
      .map((level): [number, number] => [level, id])
  );
}

function changed(
  { links }: Variables,
  type: Message["type"],
  level: number,
  ids: readonly number[],
): Variables {
  const others = links[level].filter((id) => !ids.includes(id));
  return { links: links.with(level, type === "LINK" ? [...others, ...ids].sort((a, b) => a - b) : others) };
}

const base = setup({ types: {} as Types });

/** A link that is demoted goes to level 0, since it may be all that joins two parts. */
function relink(how: Message["type"] | "demote", pick: (turn: Turn) => readonly number[]) {
  return base.enqueueActions(({ enqueue, ...turn }) => {
    const [{ u, level }, ids] = [partOf(turn), pick(turn)];
    const change = (type: Message["type"], level: number): void => {
      enqueue.assign(({ context }) => changed(context, type, level, ids));
      for (const id of ids) enqueue.emit(send(id, { type, level, id: u }));
    };
    change(how === "demote" ? "UNLINK" : how, level);
    if (how === "demote") change("LINK", 0);
  });
}

const machine = setup({
  types: {} as Types,
  guards: {
    hasHalfLink: (turn) => halfLinks(turn).length > 0,
    skipsTooFar: (turn) => strays(turn).length > 0,
    isAmidThree: (turn) => amidThree(turn).length > 0,
    hasExtraLinks: (turn) => extras(turn).length > 0,
    canBridge: (turn) => toBridge(turn).length > 0,
    canUpgrade: (turn) => toUpgrade(turn).length > 0,
    canTrim: (turn) => toTrim(turn).length > 0,
    canGrow: (turn) => toGrow(turn).length > 0,
  },
  actions: {
    completeLinks: enqueueActions(({ enqueue, ...turn }) => {
      assertEvent(turn.event, "STEP");
      const { id } = turn.event.self;
      for (const [level, to] of halfLinks(turn)) enqueue.emit(send(to, { type: "LINK", level, id }));
    }),
    // No level may starve another. From the top down, no part reads what an earlier one changed at a neighbour.
    visitLevels: enqueueActions(({ context: { links }, event, enqueue }) => {
      assertEvent(event, "STEP");
      const part = { u: event.self.id, linksOf: new Map(event.neighbours.map((it) => [it.id, it.links])) };
      for (let level = links.length - 1; level > 0; level--) {
        if (links[level].length + links[level - 1].length > 0) {
          enqueue.raise({ type: "SKIP", level, ...part });
        }
      }
      enqueue.raise({ type: "TRIM", level: 0, ...part });
      enqueue.raise({ type: "GROW", level: 0, ...part });
    }),
    downgradeSide: relink("demote", strays),
    downgradeCentre: relink("demote", amidThree),
    prune: relink("demote", extras),
    bridge: relink("LINK", toBridge),
    upgrade: relink("LINK", toUpgrade),
    trim: relink("UNLINK", toTrim),
    grow: relink("LINK", toGrow),
    follow: assign(({ context, event }) => {
      assertEvent(event, ["LINK", "UNLINK"]);
      return changed(context, event.type, event.level, [event.id]);
    }),
  },
}).createMachine({
  context: ({ input }) => input,
  on: {
    STEP: [{ guard: "hasHalfLink", actions: "completeLinks" }, { actions: "visitLevels" }],
    SKIP: [
      { guard: "skipsTooFar", actions: "downgradeSide" },
      { guard: "isAmidThree", actions: "downgradeCentre" },
      // Past those two, the process is what the paper calls valid.
      { guard: "hasExtraLinks", actions: "prune" },
      { guard: "canBridge", actions: "bridge" },
      { guard: "canUpgrade", actions: "upgrade" },
    ],
    TRIM: { guard: "canTrim", actions: "trim" },
    GROW: { guard: "canGrow", actions: "grow" },
    LINK: { actions: "follow" },
    UNLINK: { actions: "follow" },
  },
});

/** Each level is a sorted list of some of the level below, with no three in a row up and no two down. */
function isSkipList({ processes, parameters }: System<Variables, Parameters, Message>): boolean {
  let below: readonly Process<Variables>[] = [];
  for (let level = 0; level <= parameters.levels; level++) {
    const isUp = ({ links }: Variables): boolean => level === 0 || links[level].length > 0;
    const list = processes.filter(isUp);
    const isSorted = list.every(({ links }, i) =>
      links[level].join() === [list[i - 1], list[i + 1]].flatMap((it) => it?.id ?? []).join()
    );
    const pattern = below.map((process) => isUp(process) ? "U" : "D").join("");
    const isSparse = below.filter(isUp).length === list.length && !/UUU|DD.|.DD/.test(pattern);
    if (!isSorted || (level > 0 && !isSparse)) return false;
    below = list;
  }
  return true;
}

/** A level keeps at most two in three of the one below, and two processes need none above them. */
const levelsFor = (size: number): number => size > 2 ? 1 + levelsFor(Math.ceil(2 * size / 3)) : 0;

export const linksOf = ({ links }: Variables): number[] => links.flat();

export default defineProtocol<Variables, Parameters, Message>({
  name: "tiara",
  description: "a sparse 0-1 skip list, built by reading neighbours",
  topology: { links: linksOf },
  parameters: (size) => ({ levels: levelsFor(size), mutual: false }),
  variables: ({ id }, { size, levels }) => ({
    links: listOf(levels + 1, setOf(oneOf(range(id), range(id + 1, size)))),
  }),
  messages({ size, levels }) {
    const end = { level: range(levels + 1), id: range(size) };
    return { LINK: end, UNLINK: end };
  },
  machine,
  assumes({ processes, parameters }) {
    const isMutual = ({ id, links }: Process<Variables>): boolean =>
      links.every((ids, level) => ids.every((other) => processes[other].links[level].includes(id)));
    return (!parameters.mutual || processes.every(isMutual)) && isWeaklyConnected(processes.map(linksOf));
  },
  legitimate: isSkipList,
  bound: () => ({ formula: "none on rounds; O(log n) hops a search" }),
  measures: ({ processes }) => searchMeasures(processes.map(linksOf)),
  label: ({ links }) =>
    `${links[0].length} links h${Math.max(0, links.findLastIndex(({ length }) => length > 0))}`,
});
