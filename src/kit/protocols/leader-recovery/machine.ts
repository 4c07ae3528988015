/** The actions of LE(k), in the report's order. Each is a function that gives what it would change, or null. */
import { assign, type Reading, setup } from "../../authoring.ts";
import { type Change, copyQuery, deleteTrailingQuery, dropStrayQuery, markSoleQuery } from "./queries.ts";
import type { Address, Parameters, Turn, Variables } from "./variables.ts";
import * as waves from "./waves.ts";

const when = (condition: boolean, change: Change): Change => condition ? change : null;

/** The candidate whose votes it should count. */
const suggestion = ({ rumor, vote }: Variables): Address => rumor === vote ? null : rumor ?? vote;
const isQuerying = ({ status }: Variables): boolean => status !== "resting" && status !== "requesting";
/** The second case is not in the report. The rumor on its right is out of its range, so neither can overwrite the other. */
const candidateOf = ({ context, event }: Turn): Address =>
  suggestion(context) ?? (event.right.rumor === 3 * event.parameters.k ? context.vote : null);
const needsToQuery = (p: Turn): boolean =>
  candidateOf(p) !== null && !isQuerying(p.event.left) && !isQuerying(p.event.right);
const holdsLeft = ({ context, event }: Turn): boolean => context.leftFlag !== event.left.rightFlag;
const holdsRight = ({ context, event }: Turn): boolean => context.rightFlag === event.right.leftFlag;
const isPrivileged = (p: Turn): boolean => holdsLeft(p) && holdsRight(p);
const bothRequest = (a: Variables, b: Variables): boolean =>
  a.status === "requesting" && b.status === "requesting";
/** Of two neighbours. The right one wins a tie. */
const leftWins = (left: Variables, right: Variables): boolean =>
  (suggestion(left) ?? -Infinity) > (suggestion(right) ?? -Infinity);
const isDenied = ({ leftDenial, rightDenial }: Variables, rumor: number): boolean =>
  rumor === leftDenial || rumor === rightDenial;

const RULES = {
  requestPrivilege: (p) => when(p.context.status === "resting" && needsToQuery(p), { status: "requesting" }),
  withdrawRequest: (p) => when(p.context.status === "requesting" && !needsToQuery(p), { status: "resting" }),
  yieldLeft(p) {
    const { context: own, event: { left } } = p;
    const yields = own.status === "resting" || (bothRequest(left, own) && leftWins(left, own));
    return when(yields && holdsLeft(p), { leftFlag: !own.leftFlag });
  },
  yieldRight(p) {
    const { context: own, event: { right } } = p;
    const yields = own.status === "resting"
      ? right.status === "requesting" || own.rightFlag
      : bothRequest(own, right) && !leftWins(own, right);
    return when(yields && holdsRight(p), { rightFlag: !own.rightFlag });
  },
  interruptQuery: (p) => when(isQuerying(p.context) && !isPrivileged(p), { status: "resting" }),
  // Not in the report. No probe is sent in this status, so the process would wait for ever.
  abandonReturn: ({ context: { status, track3 } }) =>
    when(status === "returned" && track3?.home !== 0, { status: "resting" }),
  initiateQuery(p) {
    if (p.context.status !== "requesting" || !isPrivileged(p) || p.context.track1) return null;
    return {
      status: "queryLeft",
      track1: { home: 0, candidate: candidateOf(p)!, votes: 0, isSole: true },
    };
  },
  // Not in the report.
  dropStrayQuery,
  copyQuery,
  deleteTrailingQuery,
  markSoleQuery,
  queryRight: ({ context: { status, track2 } }) =>
    when(status === "queryLeft" && track2?.home === 0, { status: "queryRight" }),
  queryReturn: ({ context: { status, track3 } }) =>
    when(status === "queryRight" && track3?.home === 0, { status: "returned" }),
  concludeQuery({ context: { status, track3, leftDenial, rightDenial, vote, rumor }, event }) {
    if (status !== "returned" || !track3?.isSole || leftDenial !== null || rightDenial !== null) return null;
    const { candidate, votes } = track3;
    const unless = (held: Address): Address => held === candidate ? null : held;
    const [denied, belief] = votes > 3 * event.parameters.k
      ? [unless(rumor), { vote: candidate, rumor: candidate }]
      : [candidate, { vote: unless(vote), rumor: unless(rumor) }];
    return { ...belief, leftDenial: denied, rightDenial: denied, track3: null, status: "resting" };
  },
  dropUnexpectedQuery: ({ context: { status, track3 } }) =>
    when(track3?.home === 0 && track3.isSole && (status === "queryLeft" || status === "resting"), {
      track3: null,
    }),
  // Before the next two, or a denial could end here without taking effect.
  deleteRumor: ({ context }) =>
    when(context.rumor !== null && isDenied(context, context.rumor), { rumor: null }),
  advanceDenial: waves.advanceDenial,
  deleteDenial: waves.deleteDenial,
  spreadRumor({ context, event: { left, right, parameters: { k } } }) {
    const rumor = [right.rumor === null ? null : right.rumor + 1, left.rumor === null ? null : left.rumor - 1]
      .find((it) =>
        it !== null && Math.abs(it) <= 3 * k && it > (context.rumor ?? -Infinity) && !isDenied(context, it)
      );
    return when(rumor !== undefined, { rumor });
  },
  updateEmptyCount: waves.updateEmptyCount,
  initiateProbe: waves.initiateProbe,
  advanceProbe: waves.advanceProbe,
  deleteProbe: waves.deleteProbe,
  initiateReport: waves.initiateReport,
  advanceReport: waves.advanceReport,
  deleteReport: waves.deleteReport,
  closeReport: waves.closeReport,
} satisfies Record<string, (p: Turn) => Change>;

const rules = Object.entries<(p: Turn) => Change>(RULES);
const guardOf = (action: string): string => `can${action[0].toUpperCase()}${action.slice(1)}`;
const transitions = rules.map(([name]) => ({ guard: guardOf(name), actions: name }));

export const machine = setup({ types: {} as Reading<Variables, Parameters> }).createMachine({
  context: ({ input }) => input,
  on: { STEP: transitions as never },
  // A process that is chosen goes on until none of its actions is enabled.
  always: transitions as never,
}).provide({
  guards: Object.fromEntries(rules.map(([name, rule]) => [guardOf(name), (p: Turn) => rule(p) !== null])),
  actions: Object.fromEntries(rules.map(([name, rule]) => [name, assign((p: Turn) => rule(p)!)])),
});
