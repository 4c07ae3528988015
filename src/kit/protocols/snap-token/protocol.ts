/** Cournier, Devismes and Villain, "Light Enabling Snap-Stabilization of Fundamental Protocols". */
import { defineProtocol, type Firing, type Vertex } from "../../authoring.ts";
import { machine } from "./machine.ts";
import { type Parameters, type Variables, variables } from "./variables.ts";

/** Of the waves that the root has started. What happens before the first is no wave, and is promised nothing. */
interface Waves {
  readonly stage: "none" | "started" | "circulating" | "wrong";
  /** From the root to the token. */
  readonly path: readonly number[];
  readonly visited: readonly number[];
  readonly hasCompleted: boolean;
}

const NONE: Waves = { stage: "none", path: [], visited: [], hasCompleted: false };
const WRONG: Waves = { ...NONE, stage: "wrong" };

/** In a right wave there is one token, which goes depth first from the root to every process. */
function observed(waves: Waves, firing: Firing<Variables, never>, vertices: readonly Vertex[]): Waves {
  const { before, after, after: { id, successor } } = firing;
  const { stage, path, visited } = waves;
  if (vertices[id].isRoot && before.phase === "clean" && after.phase === "broadcast") {
    return stage === "none" ? { ...waves, stage: "started" } : WRONG;
  }
  if (successor === before.successor || stage === "none" || stage === "wrong") return waves;
  if (stage === "started") {
    if (!vertices[id].isRoot || successor === "idle") return waves;
    return observed({ ...waves, stage: "circulating", path: [id], visited: [id] }, firing, vertices);
  }
  if (id !== path.at(-1) || successor === "idle") return WRONG;
  if (successor !== "done") {
    if (visited.includes(successor)) return WRONG;
    return { ...waves, path: [...path, successor], visited: [...visited, successor].sort((a, b) => a - b) };
  }
  if (!vertices[id].neighbours.every((it) => visited.includes(it))) return WRONG;
  return path.length > 1 ? { ...waves, path: path.slice(0, -1) } : { ...NONE, hasCompleted: true };
}

export default defineProtocol<Variables, Parameters, never, Waves>({
  name: "snap-token",
  description: "a depth-first token whose first wave is right",
  topology: "graph",
  scheduler: "distributed",
  parameters: (size) => ({ reset: true, faults: size === 3 ? 2 : size }),
  variables,
  machine,
  faults: {
    from: ({ isRoot, neighbours }) => ({
      successor: "idle",
      phase: "clean",
      parent: isRoot ? null : neighbours[0],
      level: isRoot ? 0 : 1,
      question: "answered",
    }),
    most: ({ faults }) => faults,
  },
  // The bare token has one wave, which starts if all that the root can see is idle.
  assumes: ({ parameters, processes, vertices: [root] }) =>
    parameters.reset || [root.id, ...root.neighbours].every((id) => processes[id].successor === "idle"),
  history: {
    start: ({ parameters }) => parameters.reset ? NONE : { ...NONE, stage: "started" },
    after: ({ history, vertices }, firings) =>
      firings.reduce((waves, firing) => observed(waves, firing, vertices), history),
  },
  safe: ({ history }) => history.stage !== "wrong",
  legitimate: ({ history }) => history.hasCompleted,
  bound: () => ({ formula: "O(N)" }),
  label: ({ phase, successor }) =>
    phase !== "clean" ? phase : typeof successor === "number" ? `→${successor}` : successor,
});
