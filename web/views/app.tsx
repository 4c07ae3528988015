import type { VNode } from "preact";
import type { Entry } from "../model/entry.ts";
import { Session } from "../model/session.ts";
import { Failure, Joining, Refusal } from "./gate.tsx";
import { Header } from "./header.tsx";
import { useValue } from "./hooks.ts";
import { DropZone } from "./import.tsx";
import { NodePanel } from "./node.tsx";
import { Toasts, Warnings } from "./notices.tsx";
import type { ViewProps } from "./parts.tsx";
import { PeersPanel } from "./peers.tsx";
import { RoundsPanel } from "./rounds.tsx";
import { Stage } from "./stage.tsx";
import { TabPanel } from "./this-tab.tsx";
import { VerdictPanel } from "./verdict.tsx";
import { Workbench } from "./workbench.tsx";

export function App({ entry }: { entry: Entry }): VNode {
  const standing = useValue(entry.standing);
  if (standing === null) return <Joining />;
  if (standing instanceof Session) return <Console session={standing} />;
  const { code, reason, hasToken } = standing;
  return code === "unauthorized"
    ? <Refusal reason={reason} hasToken={hasToken} />
    : <Failure reason={reason} isRetrying={code === "signaling_unreachable"} />;
}

function Console({ session }: ViewProps): VNode {
  return (
    <div class="console">
      <button type="button" class="skip" onClick={() => document.querySelector("canvas")!.focus()}>
        Skip to the tree
      </button>
      <Header session={session} />
      <Warnings session={session} />
      <main>
        <Workbench session={session} />
        <Stage session={session} />
        <div class="column right">
          {session.stepper && <RoundsPanel session={session} stepper={session.stepper} />}
          <VerdictPanel session={session} />
          <NodePanel session={session} />
          <PeersPanel session={session} />
          <TabPanel session={session} />
        </div>
      </main>
      <DropZone session={session} />
      <Toasts session={session} />
    </div>
  );
}
