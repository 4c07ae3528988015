/** Loaded when it is first opened, with the scenario runner and the charts. */
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { FAULT_NAMES, type FaultName, FAULTS, lasts, unitsOf } from "../../src/peer/chaos/catalogue.ts";
import { EXPLANATIONS } from "../../src/peer/chaos/explanations.ts";
import { type AimedFault, takesPrefix } from "../../src/peer/chaos/fault.ts";
import type { Peer } from "../../src/platform/entries/browser.ts";
import { sentence } from "../format.ts";
import { describeStrike, Lab, scenarioOf, SCENARIOS } from "../model/lab.ts";
import { isLive } from "../model/roster.ts";
import type { Stepper } from "../model/stepper.ts";
import { ExperimentView } from "./experiment.tsx";
import { useValue } from "./hooks.ts";
import { Lacking, Panel, TaskButton, type ViewProps } from "./parts.tsx";

const GROUPS = { node: "Nodes", data: "Data", network: "Network", peer: "Whole peers" };

interface FormProps extends ViewProps {
  readonly lab: Lab;
  readonly canRun: boolean;
}

export function ChaosPanel({ session, stepper }: ViewProps & { stepper: Stepper }): VNode {
  const lab = useMemo(() => new Lab(session.peer as Peer), []);
  const [choice, setChoice] = useState("scramble");
  const experiment = useValue(lab.experiment);
  const isHeld = useValue(session.isHeld);
  const hasLastingFault = useValue(stepper.conditions).some(({ lasting }) => lasting.length > 0);
  const form = { session, lab, canRun: session.may("write") && !isHeld && !experiment?.progress };
  const scenario = SCENARIOS.find(({ name }) => name === choice);
  const stop = hasLastingFault && !experiment?.progress && (
    <TaskButton
      session={session}
      icon="stop"
      class="quiet"
      task={() => stepper.stop()}
    >
      End lasting faults
    </TaskButton>
  );
  return (
    <>
      <Panel title="Fault or scenario" aside={stop}>
        <select
          aria-label="What to run"
          value={choice}
          onChange={(event) => setChoice(event.currentTarget.value)}
        >
          <optgroup label="Scenarios">
            {SCENARIOS.map(({ name }) => <option key={name}>{name}</option>)}
          </optgroup>
          {Object.entries(GROUPS).map(([group, label]) => (
            <optgroup key={group} label={label}>
              {FAULT_NAMES.filter((name) => FAULTS[name].group === group).map((name) => (
                <option key={name}>{name}</option>
              ))}
            </optgroup>
          ))}
        </select>
        {scenario
          ? <ScenarioForm key={choice} scenario={scenario} {...form} />
          : <FaultForm name={choice as FaultName} stepper={stepper} {...form} />}
        {!session.may("write") && <Lacking right="write" to="register a run's workload" />}
        {isHeld && <p class="hint">A run needs repair, so resume it first.</p>}
      </Panel>
      {experiment && <ExperimentView experiment={experiment} onStop={() => lab.stop()} />}
    </>
  );
}

function ScenarioForm(
  { session, lab, canRun, scenario }: FormProps & { scenario: typeof SCENARIOS[0] },
): VNode {
  const [text, setText] = useState(scenario.text);
  return (
    <>
      <p class="hint">{scenario.description}</p>
      <details class="hint">
        <summary>Edit it, or paste your own</summary>
        <textarea
          aria-label="The scenario, in YAML or JSON"
          rows={14}
          wrap="off"
          spellcheck={false}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </details>
      <TaskButton session={session} icon="play" class="primary" disabled={!canRun} task={() => lab.run(text)}>
        Run and measure
      </TaskButton>
    </>
  );
}

function FaultForm(
  { session, lab, canRun, name, stepper }: FormProps & { name: FaultName; stepper: Stepper },
): VNode {
  const peers = useValue(session.roster.peers).filter(isLive);
  const [fields, setFields] = useState({ percent: "30", peer: "", prefix: "", duration: "10s" });
  const bound = (field: keyof typeof fields) => ({
    value: fields[field],
    onInput: (event: Event) =>
      setFields({ ...fields, [field]: (event.currentTarget as HTMLInputElement).value }),
  });
  const { percent, prefix, duration } = fields;
  const peer = peers.find(({ id }) => id === fields.peer);
  const zones = [...new Set(peers.flatMap(({ zone }) => zone ?? []))];
  // No id has a space.
  const zone = zones.find((zone) => `zone ${zone}` === fields.peer);
  const fault: AimedFault = {
    fault: name,
    share: Number(percent) / 100,
    ...peer && { peers: [peer.id] },
    ...zone && { zones: [zone] },
    ...prefix && takesPrefix(name) && { prefix },
    ...duration && lasts(name) && { for: duration },
  };
  async function strike(): Promise<void> {
    const striking = stepper.chaos.strike(fault);
    session.survey.poll.hurry();
    session.notice.set({ tone: "good", text: describeStrike(name, await striking) });
    stepper.poll.hurry();
  }
  return (
    <>
      <p class="hint">{sentence(EXPLANATIONS[name])}</p>
      <div class="fields" autocapitalize="off" spellcheck={false}>
        <label class="wide">
          {percent}% of the {unitsOf(name)} <input type="range" min={1} max={100} {...bound("percent")} />
        </label>
        <label>
          On
          <select {...bound("peer")}>
            <option value="">all peers</option>
            {peers.map(({ id, name }) => <option key={id} value={id}>{name}</option>)}
            {zones.length > 1 &&
              zones.map((zone) => <option key={zone} value={`zone ${zone}`}>the zone {zone}</option>)}
          </select>
        </label>
        {takesPrefix(name) && (
          <label>
            Under the prefix <input placeholder="any" {...bound("prefix")} />
          </label>
        )}
        {lasts(name) && (
          <label>
            For <input {...bound("duration")} />
          </label>
        )}
      </div>
      <div class="fields">
        <TaskButton session={session} icon="bolt" class="danger" task={strike}>Strike now</TaskButton>
        <TaskButton
          session={session}
          icon="play"
          class="primary"
          disabled={!canRun}
          task={() => lab.run(scenarioOf(fault))}
        >
          Run and measure
        </TaskButton>
      </div>
    </>
  );
}
