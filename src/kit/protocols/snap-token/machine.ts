/** The depth-first token and the reset that precedes each of its waves. A turn takes the first enabled rule of each. */
import { assign, type Process, type Reading, setup } from "../../authoring.ts";
import type { Parameters, Turn, Variables } from "./variables.ts";

type Neighbour = Process<Variables>;

const isClean = ({ phase }: Variables): boolean => phase === "clean";
const active = ({ event }: Turn): Neighbour[] => event.neighbours.filter((q) => !isClean(q));
/** The neighbours in a reset that name it as their parent. */
const claimants = (p: Turn): Neighbour[] => active(p).filter((q) => q.parent === p.event.self.id);
const parentOf = ({ context, event }: Turn): Neighbour | undefined =>
  event.neighbours.find((q) => q.id === context.parent);

function fits(child: Variables, parent: Variables): boolean {
  return child.level === parent.level + 1 &&
    (child.phase === parent.phase || parent.phase === "errorBroadcast" ||
      (child.phase === "feedback" && (parent.phase === "broadcast" || parent.phase === "preclean")));
}

const children = (p: Turn): Neighbour[] => claimants(p).filter((q) => fits(q, p.context));
const isFalseRoot = (p: Turn): boolean => !p.event.self.isRoot && !fits(p.context, parentOf(p)!);
const hasErrorReturned = (p: Turn): boolean =>
  claimants(p).every((q) => q.level <= p.context.level || q.phase === "errorFeedback");
const hasNoCleanNeighbour = ({ event }: Turn): boolean => !event.neighbours.some(isClean);
const takesQuestions = (p: Turn): boolean =>
  p.context.phase === "feedback" || (p.context.phase === "broadcast" && hasNoCleanNeighbour(p));
const isQuestionSettled = (p: Turn): boolean =>
  takesQuestions(p) && children(p).every((q) => q.question === "waiting" || q.question === "answered") &&
  active(p).every((q) => q.question !== "asked");

/** The shallowest that broadcasts. Levels stop at that of the deepest true tree, where the paper's have no end. */
function potentialParent({ event }: Turn): Neighbour | undefined {
  return event.neighbours.filter((q) => q.phase === "broadcast" && q.level < event.parameters.size - 1)
    .sort((a, b) => a.level - b.level)[0];
}

const predecessors = ({ event }: Turn): number =>
  event.neighbours.filter((q) => q.successor === event.self.id).length;

export const machine = setup({
  types: {} as Reading<Variables, Parameters>,
  guards: {
    falseTreeIsDead: (p) => p.context.phase === "errorFeedback" && isFalseRoot(p) && hasErrorReturned(p),
    isInFalseTree: (p) =>
      ["broadcast", "feedback", "preclean"].includes(p.context.phase) &&
      (isFalseRoot(p) || parentOf(p)?.phase === "errorBroadcast"),
    errorHasReturned: (p) => p.context.phase === "errorBroadcast" && hasErrorReturned(p),
    waveHasEnded: (p) =>
      p.event.parameters.reset && p.event.self.isRoot && p.context.successor === "done" &&
      isClean(p.context) &&
      claimants(p).length === 0,
    canJoin: (p) =>
      !p.event.self.isRoot && isClean(p.context) && !!potentialParent(p) && claimants(p).length === 0,
    canFeedBack: (p) =>
      p.context.phase === "broadcast" && hasNoCleanNeighbour(p) && claimants(p).every((q) =>
        q.phase === "feedback"
      ) &&
      [p.context, ...active(p)].every((q) => q.question === "answered"),
    canPreclean: (p) =>
      p.context.phase === "feedback" && (p.event.self.isRoot || parentOf(p)!.phase === "preclean") &&
      claimants(p).every((q) => q.phase === "feedback"),
    canClean: (p) => p.context.phase === "preclean" && claimants(p).length === 0,
    mustRequire(p) {
      if (!takesQuestions(p) || p.context.question === "required") return false;
      return p.context.question === "asked"
        ? active(p).every((q) => q.question === "asked" || q.question === "required")
        : active(p).some((q) => q.question === "asked") || children(p).some((q) => q.question === "required");
    },
    canWait: (p) =>
      p.context.question === "required" && parentOf(p)?.question === "required" && isQuestionSettled(p),
    canAnswer: (p) =>
      (p.event.self.isRoot
        ? p.context.question === "required"
        : p.context.question === "waiting" && parentOf(p)!.question === "answered") && isQuestionSettled(p),

    tokenIsAstray(p) {
      const { context: { successor }, event: { self, neighbours } } = p;
      if (!isClean(p.context) || successor === "done") return false;
      if (self.isRoot) {
        return predecessors(p) > 0 ||
          (successor === "idle" && neighbours.some((q) => q.successor !== "idle"));
      }
      return successor === "idle"
        ? predecessors(p) > 1 || neighbours.some((q) => q.successor === "done")
        : predecessors(p) !== 1;
    },
    tokenArrives: (p) =>
      isClean(p.context) && p.context.successor === "idle" && (p.event.self.isRoot || predecessors(p) === 1),
    tokenReturns: ({ context, event }) =>
      isClean(context) && event.neighbours.some((q) => q.id === context.successor && q.successor === "done"),
  },
  actions: {
    broadcastError: assign({ phase: "errorBroadcast" }),
    feedBackError: assign({ phase: "errorFeedback" }),
    startReset: assign({ phase: "broadcast", question: "asked" }),
    join: assign((p) => {
      const { id, level } = potentialParent(p)!;
      return { phase: "broadcast", question: "asked", parent: id, level: level + 1 };
    }),
    feedBack: assign({ phase: "feedback" }),
    resetToken: assign({ successor: "idle" }),
    preclean: assign({ phase: "preclean" }),
    clean: assign({ phase: "clean" }),
    require: assign({ question: "required" }),
    wait: assign({ question: "waiting" }),
    answer: assign({ question: "answered" }),

    giveUp: assign({ successor: "done" }),
    passToken: assign({
      successor: ({ event }) => event.neighbours.find((q) => q.successor === "idle")?.id ?? "done",
    }),
  },
}).createMachine({
  context: ({ input }) => input,
  type: "parallel",
  states: {
    reset: {
      on: {
        STEP: [
          { guard: "falseTreeIsDead", actions: "clean" },
          { guard: "isInFalseTree", actions: "broadcastError" },
          { guard: "errorHasReturned", actions: "feedBackError" },

          { guard: "waveHasEnded", actions: "startReset" },
          { guard: "canJoin", actions: "join" },
          { guard: "canFeedBack", actions: ["feedBack", "resetToken"] },
          { guard: "canPreclean", actions: "preclean" },
          { guard: "canClean", actions: "clean" },

          { guard: "mustRequire", actions: "require" },
          { guard: "canWait", actions: "wait" },
          { guard: "canAnswer", actions: "answer" },
        ],
      },
    },
    token: {
      on: {
        STEP: [
          { guard: "tokenIsAstray", actions: "giveUp" },
          { guard: "tokenArrives", actions: "passToken" },
          { guard: "tokenReturns", actions: "passToken" },
        ],
      },
    },
  },
});
