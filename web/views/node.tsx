import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { compareKeys } from "../../actors/labels.ts";
import type { SurveyedNode } from "../../src/peer/inspect/changes.ts";
import { DETAILS, type NodeDetails } from "../../src/peer/inspect/details.ts";
import type { Step } from "../../src/peer/inspect/trace.ts";
import { count, outcomeOf, seconds, shownLabel } from "../format.ts";
import { logFailure, Poll } from "../model/poll.ts";
import { shownFrame } from "../model/survey.ts";
import { useValue } from "./hooks.ts";
import { IconButton, NodeChip, Panel, PeerName, Problem, type ViewProps } from "./parts.tsx";
import { returnFrom } from "./reveal.ts";

const DETAILS_MS = 500;
const TWINS_SHOWN = 3;
const CHIPS_SHOWN = 100;

export function NodePanel({ session }: ViewProps): VNode | null {
  const label = useValue(session.selected);
  const sight = useValue(session.survey.sight);
  const replayed = useValue(session.replayed);
  if (label === null) return null;
  const close = (
    <IconButton
      icon="close"
      label="Close the node"
      onClick={() => (returnFrom("Node"), session.selected.set(null))}
    />
  );
  const heading = (
    <h3 aria-live="polite">
      <bdi>{shownLabel(label)}</bdi>
    </h3>
  );
  if (sight.kind !== "live") {
    return (
      <Panel title="Node" aside={close}>
        {heading}
        <p class="hint">Its part of the tree is not in sight.</p>
      </Panel>
    );
  }
  const { nodes, flaws, skeleton } = replayed ?? shownFrame(sight);
  const twins = nodes.filter((node) => node.label === label);
  const problems = new Set(flaws.filter((flaw) => flaw.label === label).map(({ problem }) => problem));
  // A node that should not exist has no place of its own, and marks the nearest.
  const intruders = new Set(
    flaws.map(({ label }) => label).filter((other) =>
      other !== label && skeleton.nearest(other).label === label
    ),
  );
  return (
    <Panel title="Node" aside={close}>
      {heading}
      <Problem text={problems.size > 0 ? `This node ${[...problems].join(", and ")}.` : null} />
      {intruders.size > 0 && (
        <div class="problem">
          Below it, and should not exist:
          <NodeChips session={session} labels={[...intruders]} />
        </div>
      )}
      {twins.slice(0, TWINS_SHOWN).map((node) => <Anatomy key={node.id} session={session} node={node} />)}
      {twins.length > TWINS_SHOWN && <p class="hint">These are {TWINS_SHOWN} of its {twins.length} twins.</p>}
      {twins.length + problems.size === 0 && <p class="hint">No node has this label now.</p>}
    </Panel>
  );
}

function Anatomy({ session, node }: ViewProps & { node: SurveyedNode }): VNode {
  const [details, setDetails] = useState<NodeDetails | null>(null);
  useEffect(() => {
    const poll = new Poll(async () => {
      setDetails(await session.access.ask(node.peer, DETAILS, node.id).catch(logFailure) ?? null);
      return DETAILS_MS;
    });
    return () => poll.stop();
  }, []);
  return (
    <>
      <dl>
        <dt>State</dt>
        <dd>
          {node.state}
          {details && <span class="hint">, {details.running ? "running" : "resting"}</span>}
        </dd>
        <dt>Host</dt>
        <dd>
          <PeerName session={session} id={node.peer} />
        </dd>
        <dt>Parent</dt>
        <dd>
          <NodeChips session={session} labels={node.parent ? [node.parent.label] : []} />
        </dd>
        <dt>Children</dt>
        <dd>
          <NodeChips session={session} labels={node.children.map(({ label }) => label)} />
        </dd>
        <dt>Records</dt>
        <dd>
          {node.records === 0 && "none"}
          {details?.records.map(({ id, owner }) => (
            <div key={`${owner} ${id}`} class="line">
              <code>{shownLabel(id)}</code>
              <PeerName session={session} id={owner} />
            </div>
          ))}
          {node.records > (details?.records.length ?? 0) && `${count(node.records, "record")} in all`}
        </dd>
      </dl>
      <h4>Recent transitions</h4>
      {details?.steps.length === 0 && <p class="hint">None while watched: a quiet node gets no events.</p>}
      <ol class="steps">{details?.steps.map((step, i) => <Transition key={i} step={step} />)}</ol>
    </>
  );
}

function NodeChips({ session, labels }: ViewProps & { labels: readonly string[] }): VNode {
  const shown = labels.toSorted(compareKeys).slice(0, CHIPS_SHOWN);
  return (
    <div class="chips">
      {shown.map((label, i) => <NodeChip key={i} session={session} label={label} />)}
      {labels.length === 0 && "none"}
      {labels.length > shown.length && `and ${count(labels.length - shown.length, "other")}`}
    </div>
  );
}

function Transition({ step }: { step: Step }): VNode {
  const { event, sender, times, ageMs } = step;
  return (
    <li>
      <div class="line">
        <span>
          <code>{event}</code>
          {times > 1 && ` ×${times}`}
          {sender !== null && <bdi class="hint">{` from ${shownLabel(sender)}`}</bdi>}
        </span>
        <span class="hint">{seconds(ageMs)}</span>
      </div>
      <span class="hint">{outcomeOf(step)}</span>
    </li>
  );
}
