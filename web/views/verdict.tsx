import type { VNode } from "preact";
import type { RepairReport } from "../../src/platform/entries/browser.ts";
import { count, seconds } from "../format.ts";
import { useValue } from "./hooks.ts";
import { IconButton, NodeChip, Panel, type ViewProps } from "./parts.tsx";

/** What the nodes themselves found, where the health indicator judges them from outside. */
export function VerdictPanel({ session }: ViewProps): VNode | null {
  const verdict = useValue(session.verdict);
  if (!verdict) return null;
  const { correct, nodes, reached, peers, faults, faultCount, changing, unreachable } = verdict;
  const close = (
    <IconButton
      icon="close"
      label="Close the verdict"
      onClick={() => session.verdict.set(null)}
    />
  );
  return (
    <Panel title="Verdict" note={`at ${verdict.at.toLocaleTimeString()}`} aside={close}>
      {"rounds" in verdict && <p>{describeWork(verdict)}</p>}
      <p class={`outcome ${correct ? "good" : "bad"}`} role="status">
        <strong>{correct ? "Correct." : `${count(faultCount, "fault")}.`}</strong> The wave reached{" "}
        {reached.toLocaleString("en-US")} of {count(nodes, "node")} on {count(peers, "peer")}.
      </p>
      {!correct && changing && (
        <p class="hint">Nodes or records were on the move, which can look like damage.</p>
      )}
      {unreachable > 0 && <p class="hint">{count(unreachable, "peer")} lately lost took no part.</p>}
      {faults.length > 0 && (
        <ul class="steps" aria-label="Faults">
          {faults.map(({ label, problem }, i) => (
            <li key={i}>
              <NodeChip session={session} label={label} /> <span class="hint">{problem}</span>
            </li>
          ))}
        </ul>
      )}
    </Panel>
  );
}

function describeWork({ foundCount, rounds, tookMs, changed }: RepairReport): string {
  if (foundCount === 0) return "Nothing needed mending.";
  const { created, removed, reattached, recordsPlaced } = changed;
  return `Repair found ${count(foundCount, "fault")}. In ${count(rounds, "round")} and ${seconds(tookMs)} ` +
    `it created ${count(created, "node")}, removed ${count(removed, "node")}, ` +
    `changed ${count(reattached, "parent")} and placed ${count(recordsPlaced, "record")}.`;
}
