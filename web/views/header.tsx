import type { VNode } from "preact";
import { healthOf } from "../model/health.ts";
import { switchTheme } from "../model/theme.ts";
import { Actions } from "./actions.tsx";
import { useValue } from "./hooks.ts";
import { IconButton, type ViewProps } from "./parts.tsx";

export function Header({ session }: ViewProps): VNode {
  const { survey, peer, isHeld, roster, hosting } = session;
  const status = useValue(peer.status);
  useValue(roster.peers);
  const { tone, title, detail } = healthOf(useValue(survey.sight), status, {
    isHeld: useValue(isHeld),
    isGuest: !hosting,
    lost: roster.losses.missedOf(status.unreachable),
  });
  return (
    <header class="masthead">
      <h1>
        <img src="icon.svg" alt="" width="26" height="26" />
        <span>Coppice</span>
      </h1>
      <p class={`health ${tone}`}>
        <strong role="status" aria-label="Health">{title}</strong>
        <span>{detail}</span>
      </p>
      <Actions session={session} />
      <IconButton icon="theme" label="Switch between light and dark" onClick={switchTheme} />
    </header>
  );
}
