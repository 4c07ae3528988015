/** Whether every fair schedule leaves the illegitimate states, and how soon. */
import { Components } from "./components.ts";
import type { MoveGraph } from "./move-graph.ts";
import type { Fairness } from "./space.ts";

export interface Convergence {
  /** Null if there is any cycle, fair or not. */
  readonly worstSteps: number | null;
  /** Sets of states, within each of which a fair schedule can stay for ever. Every fair cycle lies in one. */
  readonly traps: readonly Uint32Array[];
}

export function convergenceOf(graph: MoveGraph, fairness: Fairness): Convergence {
  const components = new Components(graph);
  const illegitimate = new Uint32Array(graph.size).map((_, state) => state)
    .filter((state) => !graph.isLegitimate(state));
  const steps = new Uint32Array(graph.size);
  const suspects: Uint32Array[] = [];
  let worstSteps = 0;
  for (const component of components.of(illegitimate)) {
    if (components.hasCycle(component)) suspects.push(component.slice());
    const [state] = component;
    for (const edge of graph.edgesOf(state)) {
      steps[state] = Math.max(steps[state], 1 + steps[graph.target(edge)]);
    }
    worstSteps = Math.max(worstSteps, steps[state]);
  }
  if (suspects.length === 0) return { worstSteps, traps: [] };

  const traps: Uint32Array[] = [];
  const marks = steps.fill(0);
  for (let suspect, mark = 1; (suspect = suspects.pop()); mark++) {
    for (const state of suspect) marks[state] = mark;
    const rest = fairPart(graph, fairness, suspect, (state) => marks[state] === mark);
    if (rest.length === suspect.length) traps.push(suspect);
    else for (const part of components.of(rest)) if (components.hasCycle(part)) suspects.push(part.slice());
  }
  return { worstSteps: null, traps };
}

/** Leaves out the states that a fair schedule, if it stays in this component, cannot visit again and again. */
function fairPart(
  graph: MoveGraph,
  fairness: Fairness,
  component: Uint32Array,
  isInside: (state: number) => boolean,
): Uint32Array {
  const taken = new Set<number>();
  const statesAllowing = new Map<number, number>();
  for (const state of component) {
    for (const edge of graph.edgesOf(state)) {
      if (isInside(graph.target(edge))) fairness.actionsOf(graph.move(edge)).forEach((it) => taken.add(it));
    }
    for (const action of possibleAt(graph, fairness, state)) {
      statesAllowing.set(action, (statesAllowing.get(action) ?? 0) + 1);
    }
  }
  const isStarved = (action: number): boolean =>
    !taken.has(action) && (fairness.isStrong(action) || statesAllowing.get(action) === component.length);
  return component.filter((state) => !possibleAt(graph, fairness, state).some(isStarved));
}

export function possibleAt(graph: MoveGraph, fairness: Fairness, state: number): number[] {
  const actions: number[] = [];
  for (const edge of graph.edgesOf(state)) {
    for (const action of fairness.actionsOf(graph.move(edge))) {
      if (!actions.includes(action)) actions.push(action);
    }
  }
  return actions;
}
