/** Loaded when it is first opened, with the scenario runner and the charts. */
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { isLive } from "../../src/overlay/member.ts";
import { FAULT_NAMES, type FaultName, FAULTS, lasts, unitsOf } from "../../src/peer/chaos/catalogue.ts";
import { EXPLANATIONS } from "../../src/peer/chaos/explanations.ts";
import { type AimedFault, takesPrefix } from "../../src/peer/chaos/fault.ts";
import type { Peer } from "../../src/platform/entries/browser.ts";
import { sentence } from "../format.ts";
import { describeStrike, Lab, scenarioOf, SCENARIOS } from "../model/lab.ts";
import type { Stepper } from "../model/stepper.ts";
import { ExperimentView } from "./experiment.tsx";
import { useValue } from "./hooks.ts";
import { Lacking, Panel, TaskButton, type ViewProps } from "./parts.tsx";
import { reveal } from "./reveal.ts";

const GROUPS = { node: "Nodes", data: "Data", network: "Network", peer: "Whole peers" };

const FAULT_FIELDS = { percent: "30", peer: "", prefix: "", duration: "10s" };

/** What is typed in a form is kept above it, so that it outlasts the choice of another. */
interface FormProps<Typed> extends ViewProps {
  readonly canRun: boolean;
  readonly typed: Typed;
  onType(typed: Typed): void;
  run(scenario: string): Promise<void>;
}

export function ChaosPanel({ session, stepper }: ViewProps & { stepper: Stepper }): VNode {
  const lab = useMemo(() => new Lab(session.peer as Peer, stepper, session.survey.incidents), []);
  const [choice, setChoice] = useState("scramble");
  const [edits, setEdits] = useState<Record<string, string>>({});
  const [fields, setFields] = useState(FAULT_FIELDS);
  const experiment = useValue(lab.experiment);
  const isHeld = useValue(session.isHeld);
  const hasLastingFault = useValue(stepper.conditions).some(({ lasting }) => lasting.length > 0);
  const run = (text: string): Promise<void> => (reveal("Experiment", { part: ".problem" }), lab.run(text));
  const form = { session, run, canRun: session.may("write") && !isHeld && !experiment?.progress };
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
          ? (
            <ScenarioForm
              scenario={scenario}
              typed={edits[choice] ?? scenario.text}
              onType={(text) => setEdits({ ...edits, [choice]: text })}
              {...form}
            />
          )
          : (
            <FaultForm
              name={choice as FaultName}
              stepper={stepper}
              typed={fields}
              onType={setFields}
              {...form}
            />
          )}
        {!session.may("write") && <Lacking right="write" to="register a run's workload" />}
        {isHeld && <p class="hint">A run needs repair, so resume it first.</p>}
      </Panel>
      {experiment && <ExperimentView experiment={experiment} onStop={() => lab.stop()} />}
    </>
  );
}

function ScenarioForm(
  { session, run, canRun, scenario, typed: text, onType }: FormProps<string> & {
    scenario: typeof SCENARIOS[0];
  },
): VNode {
  const isEdited = text !== scenario.text;
  return (
    <>
      <p class="hint">{scenario.description}</p>
      <details class="hint">
        <summary>Edit it, or paste your own{isEdited && " (edited)"}</summary>
        <textarea
          aria-label="The scenario, in YAML or JSON"
          rows={14}
          wrap="off"
          spellcheck={false}
          value={text}
          onInput={(event) => onType(event.currentTarget.value)}
        />
        {isEdited && (
          <button type="button" class="quiet" onClick={() => onType(scenario.text)}>Discard the edits</button>
        )}
      </details>
      <TaskButton session={session} icon="play" class="primary" disabled={!canRun} task={() => run(text)}>
        Run and measure
      </TaskButton>
    </>
  );
}

function FaultForm(
  { session, run, canRun, name, stepper, typed: fields, onType }: FormProps<typeof FAULT_FIELDS> & {
    name: FaultName;
    stepper: Stepper;
  },
): VNode {
  const peers = useValue(session.roster.peers).filter(isLive);
  const bound = (field: keyof typeof fields) => ({
    value: fields[field],
    onInput: (event: Event) =>
      onType({ ...fields, [field]: (event.currentTarget as HTMLInputElement).value }),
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
    session.notice.set({ tone: "good", text: describeStrike(name, await stepper.strike(fault)) });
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
      <div class="choices">
        <TaskButton session={session} icon="bolt" class="danger" task={strike}>Strike now</TaskButton>
        <TaskButton
          session={session}
          icon="play"
          class="primary"
          disabled={!canRun}
          task={() => run(scenarioOf(fault))}
        >
          Run and measure
        </TaskButton>
      </div>
    </>
  );
}
