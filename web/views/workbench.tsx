import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Peer } from "../../src/platform/entries/browser.ts";
import type { Stepper } from "../model/stepper.ts";
import { useLoaded } from "./hooks.ts";
import { Lacking, Panel, Problem, type ViewProps } from "./parts.tsx";
import { RegisterPanel } from "./register.tsx";
import { SearchPanel } from "./search.tsx";

const PAGES = ["Records", "Chaos", "Protocols"] as const;

/** The column of things to do. A page that is out of sight keeps its state, and its experiment runs on. */
export function Workbench({ session }: ViewProps): VNode {
  const [page, setPage] = useState<typeof PAGES[number]>(
    new URLSearchParams(location.search).has("protocols") ? "Protocols" : "Records",
  );
  const canHostProtocols = !!session.hosting && session.may("read");
  const kit = useLoaded(async () => {
    const views = await import("./protocols.tsx");
    return { ...views, protocols: new views.Protocols(session.peer as Peer) };
  }, page === "Protocols" && canHostProtocols);
  const hasKit = kit !== null && kit !== "failed";
  return (
    <>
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
        <div class="page" hidden={page !== "Protocols"}>
          {hasKit
            ? <kit.ProtocolPanels session={session} protocols={kit.protocols} />
            : page === "Protocols" && (canHostProtocols
              ? <Loading title="Protocol" hasFailed={kit === "failed"} />
              : <NoProtocols session={session} />)}
        </div>
      </div>
      {hasKit && page === "Protocols" && <kit.ProtocolStage session={session} protocols={kit.protocols} />}
    </>
  );
}

function Chaos({ isWanted, ...props }: ViewProps & { stepper: Stepper; isWanted: boolean }): VNode {
  const loaded = useLoaded(() => import("./chaos.tsx"), isWanted);
  if (loaded && loaded !== "failed") return <loaded.ChaosPanel {...props} />;
  return <Loading title="Fault or scenario" hasFailed={loaded === "failed"} />;
}

function Loading({ title, hasFailed }: { title: string; hasFailed: boolean }): VNode {
  return (
    <Panel title={title}>
      {hasFailed
        ? <Problem text="Cannot load this panel from the signaling server. Reload once it is back." />
        : <p class="hint">Loading…</p>}
    </Panel>
  );
}

function NoProtocols({ session }: ViewProps): VNode {
  return (
    <Panel title="Protocol">
      {session.may("host") && session.may("read")
        ? <p class="hint">A guest cannot take part in a protocol.</p>
        : <Lacking right={session.may("host") ? "read" : "host"} to="take part in a protocol" />}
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
