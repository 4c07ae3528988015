/** A counter-example's steps, taken on the machine itself with nothing remembered from the search. */
import { describeEnvelope, describeFiring, describeProcess } from "../model/describe.ts";
import { type Configuration, Execution, type Move } from "../model/execution.ts";
import type { Model } from "../model/model.ts";
import type { Firing } from "../model/types.ts";
import { keyOf } from "../model/values.ts";
import type { Standing, Violation } from "../search/space.ts";

export interface Steps {
  readonly violation: Violation;
  readonly start: Configuration;
  readonly moves: readonly Move[];
  readonly loopsFrom: number | null;
}

export interface Replay {
  /** Whether every move was possible, and they showed the violation. A cycle's fairness is not judged again. */
  readonly reproduces: boolean;
  readonly transcript: string[];
}

export function replay(model: Model, { violation, start, moves, loopsFrom }: Steps): Replay {
  const execution = new Execution(model, start);
  const standings: Standing[] = [execution.standing];
  const states = [stateOf(execution)];
  const transcript = [
    ...describeEdges(model),
    ...start.processes.map((process) => `p${process.id}: ${describeProcess(process)}`),
    ...start.inFlight.map((envelope) => `in flight: ${describeEnvelope(envelope)}`),
    `the start is ${execution.standing}`,
  ];
  for (const [i, move] of moves.entries()) {
    if (!execution.allows(move)) {
      return { reproduces: false, transcript: [...transcript, `${i + 1}. is not possible`] };
    }
    const line = `${i + 1}. ${describeMove(move, execution.make(move))}`;
    standings.push(execution.standing);
    states.push(stateOf(execution));
    transcript.push(standings[i + 1] === standings[i] ? line : `${line}; now ${standings[i + 1]}`);
  }

  const loops = loopsFrom !== null && loopsFrom < moves.length && states[loopsFrom] === states.at(-1);
  if (loops) transcript.push(`and so on from step ${loopsFrom + 1}, for ever`);
  if (execution.isSilent) transcript.push("nothing can move");
  const shown: Record<Violation, boolean> = {
    closure: standings.at(-2) === "legitimate" && standings.at(-1) === "illegitimate",
    "dead end": execution.isSilent && standings.at(-1) === "illegitimate",
    cycle: loops && !standings.slice(loopsFrom).includes("legitimate"),
    safety: standings.at(-1) === "unsafe",
  };
  return { reproduces: shown[violation], transcript };
}

function stateOf(execution: Execution): string {
  const { model, processes, history } = execution;
  return keyOf([
    processes,
    execution.inFlight().sort((a, b) => model.numberOf(a) - model.numberOf(b)),
    history,
  ]);
}

function describeMove(move: Move, firings: readonly Firing[]): string {
  const told = firings.map(describeFiring).join("; ");
  if ("turns" in move || move.fate === "deliver") return told;
  return move.fate === "lose"
    ? `${describeEnvelope(move.envelope)} is lost`
    : `${told}; a copy stays in flight`;
}

function describeEdges({ protocol: { topology }, edges }: Model): string[] {
  if (topology === "ring" || topology === "complete" || edges.length === 0) return [];
  return [`edges: ${edges.map(([a, b, weight]) => `p${a}-p${b}${weight ? ` (${weight})` : ""}`).join(", ")}`];
}
