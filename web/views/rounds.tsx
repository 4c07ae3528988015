import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Round } from "../../src/peer/chaos/chaos.ts";
import { count, explain, outcomeOf } from "../format.ts";
import { Poll } from "../model/poll.ts";
import { HOLD_MINUTES, type Stepper } from "../model/stepper.ts";
import { useValue } from "./hooks.ts";
import { IconButton, NodeChip, Panel, TaskButton, type ViewProps } from "./parts.tsx";

const FIRINGS_SHOWN = 30;
const ROUND_MS = 400;

/** While repair is held: advances it, and names the rules that fired. */
export function RoundsPanel({ session, stepper }: ViewProps & { stepper: Stepper }): VNode | null {
  const round = useValue(stepper.round);
  if (!useValue(session.isHeld)) return null;
  return (
    <Panel title="Repair is held" aside={<Controls session={session} stepper={stepper} />}>
      {round
        ? <p role="status">Round {round.number}: {count(round.transitions, "transition")}</p>
        : (
          <p class="hint">
            Damage the tree, then step or play. A step delivers the waiting messages, and now and then ticks
            the nodes. Writes wait meanwhile. A hold from here ends by itself after {HOLD_MINUTES} minutes.
          </p>
        )}
      {round && round.transitions > 0 && <Fired session={session} round={round} />}
    </Panel>
  );
}

function Controls({ session, stepper }: ViewProps & { stepper: Stepper }): VNode {
  const [isPlaying, setPlaying] = useState(false);
  const step = (): Promise<void> => stepper.step().then(session.survey.poll.hurry);
  useEffect(() => {
    if (!isPlaying) return;
    const poll = new Poll(async () => {
      const sight = session.survey.sight.get();
      if (sight.kind === "live" && sight.frame.flaws.length === 0) setPlaying(false);
      else await step().catch((error) => session.complain(explain(error)));
      return ROUND_MS;
    });
    return () => poll.stop();
  }, [isPlaying]);
  return (
    <div class="line">
      <IconButton
        icon={isPlaying ? "pause" : "play"}
        label={isPlaying ? "Stop stepping" : "Step until it has healed"}
        onClick={() => setPlaying(!isPlaying)}
      />
      <TaskButton session={session} icon="step" class="primary" data-repeats task={step}>Step</TaskButton>
    </div>
  );
}

function Fired({ session, round: { rules, firings } }: ViewProps & { round: Round }): VNode {
  const byCount = Object.entries(rules).sort(([, a], [, b]) => b - a);
  const kinds = Map.groupBy(firings, (firing) => `${firing.event} ${firing.rules} ${outcomeOf(firing)}`);
  const changesFirst = [...kinds.values()].map(([example]) => example).sort((a, b) =>
    Number(b.from !== b.to) - Number(a.from !== a.to)
  );
  return (
    <>
      <ul class="rules" aria-label="Rules that fired">
        {byCount.map(([rule, times]) => (
          <li key={rule}>
            <code>{rule}</code>
            <progress max={byCount[0][1]} value={times} aria-hidden="true" />
            <span class="hint">{times.toLocaleString("en-US")}</span>
          </li>
        ))}
      </ul>
      <ol class="steps" aria-label="One transition of each kind">
        {changesFirst.slice(0, FIRINGS_SHOWN).map((firing, i) => (
          <li key={i}>
            <NodeChip session={session} label={firing.node.label} /> got <code>{firing.event}</code>
            <p class="hint">{[firing.rules.join(", "), outcomeOf(firing)].filter(Boolean).join(" · ")}</p>
          </li>
        ))}
      </ol>
      {changesFirst.length > FIRINGS_SHOWN && (
        <p class="hint">These are {FIRINGS_SHOWN} of {changesFirst.length} kinds.</p>
      )}
    </>
  );
}
