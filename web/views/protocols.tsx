/** Loaded when it is first opened, with the protocol kit. From then on this tab takes part in runs. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Picture } from "../../src/kit/live/picture.ts";
import { corruptibleIn } from "../../src/kit/live/plan.ts";
import { BUILT_IN } from "../../src/kit/protocols/list.ts";
import { count, explain, seconds, sentence } from "../format.ts";
import type { Protocols } from "../model/protocols.ts";
import { useTask, useValue } from "./hooks.ts";
import { Icon, Lacking, Panel, Problem, TaskButton, type ViewProps } from "./parts.tsx";
import { ProtocolGraph } from "./protocol-graph.tsx";

export { Protocols } from "../model/protocols.ts";

interface Props extends ViewProps {
  readonly protocols: Protocols;
}

const VERDICTS: Readonly<Record<NonNullable<Picture["standing"]>, readonly [tone: string, text: string]>> = {
  legitimate: ["good", "Legitimate"],
  illegitimate: ["warn", "Not legitimate"],
  unsafe: ["bad", "Not safe"],
  relapsed: ["bad", "No longer legitimate"],
  unassumed: ["idle", "Outside what the protocol assumes"],
};
const MOVES_SHOWN = 10;

export function ProtocolPanels({ session, protocols }: Props): VNode {
  useValue(protocols.members);
  const shown = useValue(protocols.shown);
  const others = protocols.runs.filter(({ run }) => run !== shown?.plan.run);
  return (
    <>
      <StartPanel session={session} protocols={protocols} />
      {others.length > 0 && (
        <Panel title="Also running">
          <div class="choices">
            {others.map((plan) => (
              <button key={plan.run} type="button" onClick={() => protocols.show(plan)}>{plan.name}</button>
            ))}
          </div>
        </Panel>
      )}
      {!!shown?.picture?.recent.length && (
        <Panel title="Last moves">
          <ol class="moves">
            {shown.picture.recent.slice(0, MOVES_SHOWN).map((line, i) => <li key={i}>{line}</li>)}
          </ol>
        </Panel>
      )}
    </>
  );
}

function StartPanel({ session, protocols }: Props): VNode {
  const [protocol, setProtocol] = useState(BUILT_IN[0]);
  const [fields, setFields] = useState<Record<string, string>>({});
  const { isBusy, error, run } = useTask();
  const willing = useValue(protocols.members).filter((member) =>
    member.protocols.some(({ name }) => name === protocol.name)
  );
  const { size = "", pace = "", ...set } = Object.fromEntries(
    Object.entries(fields).filter(([, text]) => text.trim()),
  );
  const defaults = protocol.parameters?.(Number(size) || Math.max(2, willing.length)) ?? {};
  const field = (name: string, title: string, placeholder: unknown): VNode => (
    <label key={name}>
      {title}
      <input
        value={fields[name] ?? ""}
        placeholder={String(placeholder)}
        onInput={(event) => setFields({ ...fields, [name]: event.currentTarget.value })}
      />
    </label>
  );
  function start(event: Event): void {
    event.preventDefault();
    run(() => protocols.start(protocol, { size: size || undefined, pace: pace || "1s", set }));
  }
  function choose(name: string): void {
    setProtocol(BUILT_IN.find((protocol) => protocol.name === name)!);
    setFields({ size, pace });
  }
  return (
    <Panel title="Protocol" note={`${count(willing.length, "peer")} ready`}>
      <select
        aria-label="Which protocol"
        value={protocol.name}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        {BUILT_IN.map(({ name }) => <option key={name}>{name}</option>)}
      </select>
      <p class="hint">{sentence(protocol.description!)} Every tab that has opened this page takes part.</p>
      {session.may("chaos")
        ? (
          <form class="fields" autocapitalize="off" spellcheck={false} onSubmit={start}>
            {field("size", "Processes", "one for each peer")}
            {field("pace", "Time between turns", "1s")}
            {Object.entries(defaults).map(([name, value]) => field(name, name, value))}
            <button type="submit" class="primary wide" aria-busy={isBusy}>
              <Icon name="play" /> Start from a random state
            </button>
          </form>
        )
        : <Lacking right="chaos" to="start or corrupt a run" />}
      <Problem text={error} />
    </Panel>
  );
}

export function ProtocolStage({ session, protocols }: Props): VNode {
  const members = useValue(protocols.members);
  const { plan, picture, problem } = useValue(protocols.shown) ?? {};
  const isLive = !!picture && !picture.hasEnded && !problem;
  const corruptible = isLive && session.stepper ? corruptibleIn(plan!, members) : [];
  const corrupting = (id: number) =>
    corruptible.includes(id)
      ? () => void protocols.corrupt(plan!, id).catch((error) => session.complain(explain(error)))
      : undefined;
  const silent = picture?.silent.map((peer) => session.roster.nameOf(peer)) ?? [];
  return (
    <section class="stage protocol-stage" aria-label="The run">
      <header>
        {!plan
          ? <p class="hint">No protocol is running.</p>
          : picture && <Verdict name={plan.name} picture={picture} />}
        <Problem
          text={problem ??
            (silent.length > 0 ? `No answer from ${silent.join(", ")}. Start again to go on without.` : null)}
        />
      </header>
      <div class="viewport">
        {plan && picture && (
          <ProtocolGraph
            session={session}
            plan={plan}
            processes={picture.processes}
            corrupting={corrupting}
          />
        )}
      </div>
      {plan && !picture?.hasEnded && session.may("chaos") && (
        <footer>
          <p class="hint">
            {corruptible.length > 0
              ? "Click a process to corrupt it."
              : isLive && "Corrupting a process needs --allow-chaos."}
          </p>
          {corruptible.length > 0 && (
            <TaskButton
              session={session}
              icon="bolt"
              class="danger"
              task={() => protocols.corrupt(plan)}
            >
              Corrupt all
            </TaskButton>
          )}
          <TaskButton session={session} icon="stop" task={() => protocols.stop(plan)}>Stop</TaskButton>
        </footer>
      )}
    </section>
  );
}

function Verdict(
  { name, picture: { standing, since, moves, ms, hasEnded } }: { name: string; picture: Picture },
): VNode {
  const [tone, text] = hasEnded ? ["idle", "Ended"] : standing ? VERDICTS[standing] : ["idle", "Starting"];
  return (
    <p class={`outcome ${tone}`}>
      <span role="status">
        {name}: <strong>{text}</strong>
      </span>{" "}
      {standing && since && !hasEnded && (
        <span class="hint">{count(moves, "move")} and {seconds(ms)} after the {since}</span>
      )}
    </p>
  );
}
