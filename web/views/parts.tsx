/** Small things that several views show. */
import type { ComponentChildren, VNode } from "preact";
import type { Right } from "../../src/auth/grant.ts";
import { shownLabel } from "../format.ts";
import type { Session } from "../model/session.ts";
import { useTask, useValue } from "./hooks.ts";
import { reveal } from "./reveal.ts";

export interface ViewProps {
  readonly session: Session;
}

const ICONS = {
  search: "M7 12A5 5 0 1 0 7 2a5 5 0 0 0 0 10Zm3.6-1.4L14 14",
  close: "m4 4 8 8m0-8-8 8",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2.5 6V2.5H6m4 0h3.5V6m0 4v3.5H10m-4 0H2.5V10",
  bolt: "M9 1.5 3 9h4.5L7 14.5 13 7H8.5Z",
  check: "m3 8.5 3.2 3.2L13 4.5",
  mend: "M13.5 8A5.5 5.5 0 1 1 11.7 4M12.5 1.5v3h-3",
  play: "M5 3v10l8-5Z",
  pause: "M5.5 3v10m5-10v10",
  step: "M3.5 3v10l7-5Zm9.5 0v10",
  stop: "M4 4h8v8H4Z",
  theme: "M8 14A6 6 0 1 0 8 2a6 6 0 0 0 0 12ZM8 2v12m2-11.5v11m2-10v9",
  file: "M8 10.5V2.5m-3 3 3-3 3 3M2.5 10.5v3h11v-3",
};
type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

export function IconButton(
  { icon, label, repeats, onClick }: { icon: IconName; label: string; repeats?: true; onClick(): void },
): VNode {
  return (
    <button
      type="button"
      class="quiet square"
      aria-label={label}
      title={label}
      data-repeats={repeats}
      onClick={onClick}
    >
      <Icon name={icon} />
    </button>
  );
}

interface PanelProps {
  readonly title: string;
  readonly note?: string;
  readonly aside?: ComponentChildren;
  readonly hidden?: boolean;
  readonly children: ComponentChildren;
}

export function Panel({ title, note, aside, hidden, children }: PanelProps): VNode {
  return (
    <section
      class={`panel ${title.toLowerCase().replaceAll(" ", "-")}`}
      aria-label={title}
      hidden={hidden}
      tabIndex={-1}
    >
      <header>
        <h2>{title} {note && <span class="hint">{note}</span>}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

export function Problem({ text }: { text: string | null | undefined }): VNode | null {
  return text ? <p class="problem" role="alert">{text}</p> : null;
}

export function PeerName({ session: { roster }, id }: ViewProps & { id: string }): VNode {
  useValue(roster.peers);
  useValue(roster.colouring);
  return (
    <span class={`peer-name peer-${roster.colourOf(id)}`}>
      <bdi>{roster.nameOf(id)}</bdi>
    </span>
  );
}

export function inspect(session: Session, label: string): void {
  session.selected.set(label);
  reveal("Node");
}

export function NodeChip({ session, label }: ViewProps & { label: string }): VNode {
  return (
    <button type="button" class="chip" onClick={() => inspect(session, label)}>
      <bdi>{shownLabel(label)}</bdi>
    </button>
  );
}

interface TaskButtonProps extends ViewProps {
  readonly icon: IconName;
  readonly class?: string;
  readonly title?: string;
  readonly disabled?: boolean;
  readonly "data-repeats"?: true;
  readonly children: ComponentChildren;
  task(): Promise<unknown>;
}

/** It looks busy while its task runs, and a failure becomes a notice. */
export function TaskButton({ session, icon, task, children, ...attributes }: TaskButtonProps): VNode {
  const { isBusy, run } = useTask(session.complain);
  return (
    <button type="button" aria-busy={isBusy} onClick={() => run(task)} {...attributes}>
      <Icon name={icon} />
      {children}
    </button>
  );
}

export function Lacking({ right, to }: { right: Right; to: string }): VNode {
  return (
    <p class="hint">
      To {to}, this tab needs an invite with the right <code>{right}</code>.
    </p>
  );
}
