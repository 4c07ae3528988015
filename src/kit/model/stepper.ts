import type {
  AnyActorScope,
  AnyEventObject,
  AnyMachineSnapshot,
  AnyStateMachine,
  AnyTransitionDefinition,
  StateValue,
} from "xstate";
import { quote } from "../../base/errors.ts";
import type { Send, Variables } from "./types.ts";
import { keyOf } from "./values.ts";

export interface Outcome {
  readonly state: StateValue;
  readonly variables: Variables;
  readonly sends: Send[];
  readonly rules: string[];
}

const MOST_MICROSTEPS = 1000;
const SNAPSHOTS = new WeakMap<AnyStateMachine, Map<string, AnyMachineSnapshot>>();

/** Takes one macrostep of a machine from any state. XState's own `transition` starts an actor for each, at ten times the cost. */
export function step(
  machine: AnyStateMachine,
  state: StateValue,
  variables: Variables,
  event: AnyEventObject,
): Outcome {
  const sends: Send[] = [];
  const rules: string[] = [];
  let microsteps = 0;
  const scope = {
    system: {
      _sendInspectionEvent({ _transitions }: { _transitions: AnyTransitionDefinition[] }): void {
        if (++microsteps > MOST_MICROSTEPS) {
          throw new Error(
            `it loops through ${[...new Set(rules)].join(", ") || "its eventless transitions"}`,
          );
        }
        for (const { guard, actions } of _transitions) rules.push(...[guard, ...actions].flatMap(nameOf));
      },
    },
    actionExecutor(
      { type, params, exec }: { type: string; params: { event: Send; delay?: number }; exec?: unknown },
    ): void {
      if (type === "xstate.emit" && params.event.type === "send") return void sends.push(params.event);
      if (type === "xstate.raise" && params.delay === undefined) return;
      if (!exec) throw new Error(`the action ${quote(type)} is not defined`);
      throw new Error(
        `the action ${quote(type)} is not one that a rule can take: assign, raise, or emit what send gives`,
      );
    },
  };
  const from = { ...snapshotIn(machine, state), context: variables };
  const { value, context } = machine.transition(from, event, scope as unknown as AnyActorScope);
  return { state: value, variables: context, sends, rules };
}

/** Resolving a state costs about as much as a step, and a machine has few. */
function snapshotIn(machine: AnyStateMachine, value: StateValue): AnyMachineSnapshot {
  if (!SNAPSHOTS.has(machine)) SNAPSHOTS.set(machine, new Map());
  const [snapshots, key] = [SNAPSHOTS.get(machine)!, keyOf(value)];
  if (!snapshots.has(key)) snapshots.set(key, machine.resolveState({ value, context: {} }));
  return snapshots.get(key)!;
}

function nameOf(rule: unknown): string[] {
  if (typeof rule === "string") return [rule];
  return typeof rule === "object" && rule !== null ? [(rule as { type: string }).type] : [];
}
