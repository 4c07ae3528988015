import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Stepper } from "../model/stepper.ts";
import type * as chaos from "./chaos.tsx";
import { Lacking, Panel, Problem, type ViewProps } from "./parts.tsx";
import { RegisterPanel } from "./register.tsx";
import { SearchPanel } from "./search.tsx";

const PAGES = ["Records", "Chaos"] as const;

/** The column of things to do. A page that is out of sight keeps its state, and its experiment runs on. */
export function Workbench({ session }: ViewProps): VNode {
  const [page, setPage] = useState<typeof PAGES[number]>("Records");
  return (
    <div class="column left">
      <nav class="pages">
        {PAGES.map((name) => (
          <button
            key={name}
            type="button"
            aria-pressed={name === page}
            onClick={() => setPage(name)}
          >
            {name}
          </button>
        ))}
      </nav>
      <div class="page" hidden={page !== "Records"}>
        <SearchPanel session={session} onSummoned={() => setPage("Records")} />
        <RegisterPanel session={session} />
      </div>
      <div class="page" hidden={page !== "Chaos"}>
        {session.stepper
          ? <Chaos session={session} stepper={session.stepper} isWanted={page === "Chaos"} />
          : <NoChaos session={session} />}
      </div>
    </div>
  );
}

function Chaos({ isWanted, ...props }: ViewProps & { stepper: Stepper; isWanted: boolean }): VNode {
  const [loaded, setLoaded] = useState<typeof chaos | "failed" | null>(null);
  useEffect(() => {
    if (!isWanted) return;
    import("./chaos.tsx").then(setLoaded, (error) => {
      console.error(error);
      setLoaded("failed");
    });
  }, [isWanted]);
  if (loaded && loaded !== "failed") return <loaded.ChaosPanel {...props} />;
  return (
    <Panel title="Fault or scenario">
      {loaded
        ? <Problem text="Cannot load this panel from the signaling server. Reload once it is back." />
        : <p class="hint">Loading…</p>}
    </Panel>
  );
}

function NoChaos({ session }: ViewProps): VNode {
  return (
    <Panel title="Chaos is off">
      {!session.may("chaos")
        ? <Lacking right="chaos" to="damage the tree" />
        : !session.hosting
        ? <p class="hint">A guest cannot damage the tree.</p>
        : (
          <p class="hint">
            This overlay does not let a tab damage the tree. Whoever runs its signaling server can allow that,
            by starting it with <code>--allow-chaos</code>.
          </p>
        )}
    </Panel>
  );
}
