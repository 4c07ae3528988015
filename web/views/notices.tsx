import type { VNode } from "preact";
import { useEffect, useMemo } from "preact/hooks";
import { warningsOf } from "../model/health.ts";
import type { Notice } from "../model/notice.ts";
import { usePageEvent, useValue } from "./hooks.ts";
import { IconButton, type ViewProps } from "./parts.tsx";

const GOOD_NEWS_MS = 5_000;

export function Warnings({ session: { peer, roster, hosting } }: ViewProps): VNode {
  const warnings = warningsOf(useValue(peer.status), useValue(roster.peers), !hosting);
  return <div class="warnings" role="status">{warnings.map((text) => <p key={text}>{text}</p>)}</div>;
}

/** Imports have a place of their own, so that no other news hides a file's outcome. */
export function Toasts({ session: { notice, imports } }: ViewProps): VNode {
  const latest = useValue(notice);
  const notices = useMemo(() => latest ? [latest] : [], [latest]);
  return (
    <div class="toasts" aria-live="polite">
      <Toast notices={useValue(imports.outcomes)} onDismiss={imports.dismiss} />
      <Toast notices={notices} onDismiss={() => notice.set(null)} />
    </div>
  );
}

/** It stays until it is dismissed, unless it is one line of good news. */
function Toast({ notices, onDismiss }: { notices: readonly Notice[]; onDismiss(): void }): VNode | null {
  useEffect(() => {
    if (notices.length !== 1 || notices[0].tone !== "good" || notices[0].notes?.length) return;
    const timer = setTimeout(onDismiss, GOOD_NEWS_MS);
    return () => clearTimeout(timer);
  }, [notices]);
  // In a field or the tree, Escape has another meaning.
  usePageEvent("keydown", ({ key, target }) => {
    if (key === "Escape" && !(target as Element).matches("input, canvas")) onDismiss();
  });
  if (notices.length === 0) return null;
  return (
    <div class="toast">
      <ul>
        {notices.map(({ tone, text, notes }, i) => (
          <li key={i} class={tone}>
            <p>{text}</p>
            {notes?.map((note) => <p key={note} class="hint">{note}</p>)}
          </li>
        ))}
      </ul>
      <IconButton icon="close" label="Dismiss" onClick={onDismiss} />
    </div>
  );
}
