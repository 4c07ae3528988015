import type { VNode } from "preact";
import type { RepairReport, Verdict } from "../../src/platform/entries/browser.ts";
import { count, seconds } from "../format.ts";
import { useValue } from "./hooks.ts";
import { IconButton, NodeChip, Panel, type ViewProps } from "./parts.tsx";
import { returnFrom } from "./reveal.ts";

/** What the nodes themselves found, where the health indicator judges them from outside. */
export function VerdictPanel({ session }: ViewProps): VNode | null {
  const { latest } = session.verdicts;
  const verdict = useValue(latest);
  if (!verdict) return null;
  const { report, at, outdatedBy } = verdict;
  const { correct, nodes, reached, peers, faults, faultCount, changing } = report;
  const lost = session.roster.losses.missedOf(report.unreachable);
  const close = (
    <IconButton
      icon="close"
      label="Close the verdict"
      onClick={() => (returnFrom("Verdict"), latest.set(null))}
    />
  );
  return (
    <Panel title="Verdict" note={`at ${at.toLocaleTimeString()}`} aside={close}>
      {outdatedBy && (
        <p class="outcome warn" role="status">
          <strong>Out of date:</strong> {outdatedBy} since. Verify again.
        </p>
      )}
      {"rounds" in report && <p>{describeWork(report)}</p>}
      <p class={`outcome ${outdatedBy ? "idle" : correct ? "good" : "bad"}`} role="status">
        <strong>{correct ? "Correct." : `${count(faultCount, "fault")}.`}</strong> The wave reached{" "}
        {reached.toLocaleString("en-US")} of {count(nodes, "node")} on {count(peers, "peer")}.
      </p>
      {!correct && changing && (
        <p class="hint">Nodes or records were on the move, which can look like damage.</p>
      )}
      {lost > 0 && <p class="hint">{count(lost, "peer")} lately lost took no part.</p>}
      <Faults session={session} title="Faults" faults={faults} total={faultCount} />
      {"rounds" in report && correct && (
        <Faults session={session} title="Mended" faults={report.found} total={report.foundCount} />
      )}
    </Panel>
  );
}

function Faults(
  { session, title, faults, total }: ViewProps & { title: string; faults: Verdict["faults"]; total: number },
): VNode | null {
  if (faults.length === 0) return null;
  return (
    <>
      <h4>
        {title}
        {faults.length < total && `: the first ${faults.length} of ${total.toLocaleString("en-US")}`}
      </h4>
      <ul class="steps" aria-label={title}>
        {faults.map(({ label, problem }, i) => (
          <li key={i}>
            <NodeChip session={session} label={label} /> <span class="hint">{problem}</span>
          </li>
        ))}
      </ul>
    </>
  );
}

function describeWork({ foundCount, rounds, tookMs, changed }: RepairReport): string {
  if (foundCount === 0) return "Repair found nothing left to mend. The tree also heals by itself.";
  const { created, removed, reattached, recordsPlaced } = changed;
  return `Repair found ${count(foundCount, "fault")}. In ${count(rounds, "round")} and ${seconds(tookMs)} ` +
    `it created ${count(created, "node")}, removed ${count(removed, "node")}, ` +
    `changed ${count(reattached, "parent")} and placed ${count(recordsPlaced, "record")}.`;
}
