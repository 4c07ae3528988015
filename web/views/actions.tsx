import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { count } from "../format.ts";
import type { Stepper } from "../model/stepper.ts";
import { useValue } from "./hooks.ts";
import { TaskButton, type ViewProps } from "./parts.tsx";
import { reveal } from "./reveal.ts";

const SHARES = [0.01, 0.1, 0.3, 1];

/** What can be done to the tree as a whole. A guest can do none of it. */
export function Actions({ session }: ViewProps): VNode | null {
  const { hosting, stepper } = session;
  const isHeld = useValue(session.isHeld);
  if (!hosting || !session.may("read")) return null;
  return (
    <div class="actions">
      {!session.runsPublishedRules && <Waves session={session} isHeld={isHeld} />}
      {stepper && (
        <>
          <TaskButton
            session={session}
            icon={isHeld ? "play" : "pause"}
            title={isHeld ? "Let repair go on" : "Pause repair, and advance it a round at a time"}
            task={() =>
              isHeld
                ? stepper.resume()
                : stepper.hold().then(() => reveal("Repair is held", { takesFocus: false }))}
          >
            {isHeld ? "Resume" : "Hold"}
          </TaskButton>
          <Scramble session={session} stepper={stepper} />
        </>
      )}
    </div>
  );
}

function Waves({ session, isHeld }: ViewProps & { isHeld: boolean }): VNode {
  const { verdicts } = session;
  const show = (): void => reveal("Verdict");
  return (
    <>
      <TaskButton
        session={session}
        icon="check"
        title="Send a wave through the tree, in which each node checks itself"
        task={() => verdicts.verify().then(show)}
      >
        Verify
      </TaskButton>
      <TaskButton
        session={session}
        icon="mend"
        title={isHeld
          ? "End the hold, and mend the tree now"
          : "Mend the tree now, rather than over the next sweeps"}
        task={() => verdicts.repair().then(show)}
      >
        Repair
      </TaskButton>
    </>
  );
}

function Scramble({ session, stepper }: ViewProps & { stepper: Stepper }): VNode {
  const [share, setShare] = useState(0.3);
  async function scramble(): Promise<void> {
    const { struck, peers } = await stepper.strike({ fault: "scramble", share });
    const text = `Overwrote ${count(struck, "node")} on ${count(peers, "peer")} with garbage.`;
    session.notice.set({ tone: "good", text });
  }
  return (
    <div class="joined">
      <TaskButton session={session} icon="bolt" class="danger" task={scramble}>Scramble</TaskButton>
      <select
        class="danger"
        aria-label="Share of nodes to scramble"
        value={share}
        onChange={(event) => setShare(Number(event.currentTarget.value))}
      >
        {SHARES.map((option) => <option key={option} value={option}>{100 * option}%</option>)}
      </select>
    </div>
  );
}
