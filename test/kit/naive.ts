/** The plainest search that could work, sharing no code with the kit. A system is `{ starts, isLegitimate, movesOf }`. */

/** A move is `{ next, actions }`. States are text, and an action is strongly fair if it starts with "deliver". */
export function naiveCheck({ starts, isLegitimate, movesOf }) {
  const moves = new Map();
  const states = new Set(starts);
  for (const state of states) {
    moves.set(state, movesOf(state));
    for (const { next } of moves.get(state)) states.add(next);
  }
  const bad = [...states].filter((state) => !isLegitimate(state));
  const violations = {
    closure: [...states].some((state) =>
      isLegitimate(state) && moves.get(state).some(({ next }) => !isLegitimate(next))
    ),
    "dead end": bad.some((state) => moves.get(state).length === 0),
    cycle: hasFairCycle(bad, moves),
  };
  const holds = !Object.values(violations).includes(true);
  return { holds, violations, states: states.size, worstSteps: holds ? worstSteps(bad, moves) : null };
}

/** Whether a schedule that takes these moves from these states, again and again, is fair. */
export function isFair(states, taken, movesOf) {
  const possible = states.map((state) => movesOf(state).flatMap(({ actions }) => actions));
  const isDue = (action) =>
    action.startsWith("deliver") || possible.every((actions) => actions.includes(action));
  return possible.flat().filter(isDue).every((action) =>
    taken.some(({ actions }) => actions.includes(action))
  );
}

/** Tries each guess at which deliveries are never possible, and each class of states that reach one another. */
function hasFairCycle(bad, moves) {
  const actionsAt = (state) => moves.get(state).flatMap(({ actions }) => actions);
  const deliveries = [...new Set(bad.flatMap(actionsAt))].filter((action) => action.startsWith("deliver"));
  const guesses = deliveries.reduce((sets, action) => sets.flatMap((set) => [set, [...set, action]]), [[]]);
  return guesses.some((never) => {
    const left = new Set(bad.filter((state) => !actionsAt(state).some((action) => never.includes(action))));
    const after = (state) => moves.get(state).map(({ next }) => next).filter((next) => left.has(next));
    const reached = new Map([...left].map((state) => {
      const found = new Set(after(state));
      for (const other of found) for (const next of after(other)) found.add(next);
      return [state, found];
    }));
    const tried = new Set();
    return [...left].some((state) => {
      if (tried.has(state)) return false;
      const circle = new Set([...reached.get(state)].filter((other) => reached.get(other).has(state)));
      for (const other of circle) tried.add(other);
      const inside = [...circle].flatMap((other) => moves.get(other).filter(({ next }) => circle.has(next)));
      return circle.size > 0 && isFair([...circle], inside, (other) => moves.get(other));
    });
  });
}

/** Counts how often the states with no way to another can be peeled off. */
function worstSteps(bad, moves) {
  let [left, steps] = [new Set(bad), 0];
  for (; left.size > 0; steps++) {
    const rest = new Set([...left].filter((state) => moves.get(state).some(({ next }) => left.has(next))));
    if (rest.size === left.size) return null;
    left = rest;
  }
  return steps;
}

/** Counts each outcome, so that a test can insist on having seen them all. */
export function outcomeOf({ holds, worstSteps }, violation) {
  return holds ? (worstSteps === null ? "holds if fair" : "holds") : violation;
}
