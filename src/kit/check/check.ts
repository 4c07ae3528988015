import { badInput, limitExceeded } from "../../base/errors.ts";
import { count } from "../../base/wording.ts";
import type { Protocol } from "../model/define.ts";
import { asking, Mistake, NOT_DETERMINISTIC, UNWATCHED } from "../model/mistakes.ts";
import { Model, topologyOf } from "../model/model.ts";
import { describeParameters, parametersOf, type Sizing } from "../model/parameters.ts";
import { faultsOf } from "../model/starts.ts";
import type { Edge } from "../model/topologies.ts";
import type { Scheduler, Settings, Sized } from "../model/types.ts";
import type { CheckReport, CounterExample } from "../search/report.ts";
import { type Budget, search } from "../search/search.ts";
import type { Finding, Trace } from "../search/space.ts";
import { MOST_PROCESSES_CHECKED, ProductSpace } from "./product-space.ts";
import { replay, type Steps } from "./replay.ts";

export interface CheckOptions extends Sizing {
  /** In place of the protocol's own. */
  readonly scheduler?: Scheduler;
}

/** It holds all that a replay needs. */
export interface ProtocolCounterExample extends CounterExample, Steps {
  readonly parameters: Sized<Settings>;
  readonly edges: readonly Edge[];
}

export const DEFAULT_BUDGET: Budget = {
  states: 30_000_000,
  bytes: 1.4e9,
  hasTime: () => true,
  watch: UNWATCHED,
};

const USUAL_SIZE = 3;
const SCHEDULES: Readonly<Record<Scheduler, string>> = {
  central: "one process at a time, in every fair order",
  distributed: "any processes at once, in every fair order",
  synchronous: "all enabled processes at once",
};
const TOO_MANY: Finding = { holds: null, states: 0, worstSteps: null, trace: null, exhausted: "states" };

/** Follows every schedule from every start, on every graph of the protocol's topology. */
export function checkProtocol(
  protocol: Protocol,
  options: CheckOptions = {},
  limits: Partial<Budget> = {},
): CheckReport<ProtocolCounterExample> {
  const budget = { ...DEFAULT_BUDGET, ...limits };
  const scheduler = schedulerOf(protocol, options);
  const parameters = budget.watch(() => parametersOf(protocol, options, protocol.checkSize ?? USUAL_SIZE));
  const graphs = asking(
    protocol,
    "topology",
    () => topologyOf(protocol).every(parameters)[Symbol.iterator](),
  );
  const nextModel = (): Model | null => {
    const { done, value } = asking(protocol, "topology", () => graphs.next());
    return done ? null : new Model(protocol, parameters, value);
  };

  let [states, worstSteps, bounds] = [0, 0 as number | null, [] as string[]];
  for (let model; (model = budget.watch(nextModel));) {
    if (states === 0) bounds = boundsOf(model, scheduler);
    const space = new ProductSpace(model, scheduler);
    const { trace, ...finding } = searchWithin(space, model, budget, states);
    states += finding.states;
    if (!finding.holds) {
      return { ...finding, states, counterExample: trace && counterExampleOf(model, space, trace), bounds };
    }
    worstSteps = worstSteps === null || finding.worstSteps === null
      ? null
      : Math.max(worstSteps, finding.worstSteps);
  }
  if (states === 0) throw new Mistake(protocol, '"topology" and "assumes" leave no state to start from');
  return { holds: true, states, worstSteps, exhausted: null, counterExample: null, bounds };
}

export function schedulerOf(protocol: Protocol, { scheduler }: CheckOptions): Scheduler {
  if (scheduler && protocol.channels) {
    throw badInput(
      `${protocol.name} passes messages, so it takes no scheduler: its events come in any order`,
    );
  }
  return scheduler ?? protocol.scheduler ?? "central";
}

/** `earlier` states, of other graphs, have been explored already. */
function searchWithin(space: ProductSpace, model: Model, budget: Budget, earlier: number): Finding {
  if (!budget.hasTime(earlier, earlier)) return { ...TOO_MANY, exhausted: "time" };
  const states = budget.states - earlier;
  if (budget.watch(() => space.countStarts()) > states) return TOO_MANY;
  if (model.vertices.length > MOST_PROCESSES_CHECKED) {
    throw limitExceeded(`the checker takes at most ${MOST_PROCESSES_CHECKED} processes`);
  }
  return search(space, {
    ...budget,
    states,
    get bytes(): number {
      return budget.bytes - space.bytes;
    },
    hasTime: (explored, known) => budget.hasTime(earlier + explored, earlier + known),
  });
}

function counterExampleOf(model: Model, space: ProductSpace, trace: Trace): ProtocolCounterExample {
  const { violation, loopsFrom, isShortest } = trace;
  const moves = trace.steps.map(({ move }) => space.moveOf(move));
  const steps = { violation, start: space.configurationOf(trace.start), moves, loopsFrom };
  const { reproduces, transcript } = replay(model, steps);
  if (reproduces) {
    return { ...steps, isShortest, transcript, parameters: model.parameters, edges: model.edges };
  }
  throw new Mistake(model.protocol, NOT_DETERMINISTIC);
}

function boundsOf(model: Model, scheduler: Scheduler): string[] {
  const { protocol, parameters, channels } = model;
  const faults = faultsOf(model);
  const starts = faults ? `every state within ${count(faults.most, "fault")} of a sound one` : "every state";
  return [
    `${parameters.size} processes on ${topologyOf(protocol).description}`,
    ...describeParameters(parameters),
    `from ${starts}${protocol.assumes ? " that the protocol assumes" : ""}`,
    ...channels
      ? [channels.describe(faults !== null), "ticks and deliveries in every fair order"]
      : [SCHEDULES[scheduler]],
  ];
}
