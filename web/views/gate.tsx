/** What stands in the console's place while the tab is no peer. */
import type { ComponentChildren, VNode } from "preact";
import { explain } from "../format.ts";
import { rejoinWith } from "../model/invite.ts";

export function Joining(): VNode {
  return (
    <main class="joining">
      <img src="icon.svg" alt="" width="48" height="48" class="breathing" />
      <h1>Joining the overlay…</h1>
      <p role="status">This tab is becoming a peer.</p>
    </main>
  );
}

export function Failure({ reason, isRetrying }: { reason: string; isRetrying: boolean }): VNode {
  return (
    <Stop title="This tab could not join" reason={reason}>
      {isRetrying
        ? <p>It keeps trying.</p>
        : <button type="button" onClick={() => location.reload()}>Try again</button>}
    </Stop>
  );
}

export function Refusal({ reason, hasToken }: { reason: string; hasToken: boolean }): VNode {
  const lapse = /expired|been revoked/.exec(reason)?.[0];
  const title = !hasToken
    ? "This overlay needs an invite"
    : lapse
    ? `This invite has ${lapse}`
    : "This invite is not valid here";
  function submit(event: SubmitEvent): void {
    event.preventDefault();
    rejoinWith(String(new FormData(event.currentTarget as HTMLFormElement).get("invite")));
  }
  return (
    <Stop title={title} reason={reason}>
      <form class="beside" onSubmit={submit} autocomplete="off" spellcheck={false}>
        <input name="invite" aria-label="Invite link or token" placeholder="Invite link or token" required />
        <button type="submit" class="primary">Join</button>
      </form>
      {hasToken && (
        <button type="button" class="quiet" onClick={() => rejoinWith("")}>Try without an invite</button>
      )}
    </Stop>
  );
}

function Stop(
  { title, reason, children }: { title: string; reason: string; children: ComponentChildren },
): VNode {
  return (
    <main class="joining">
      <img src="icon.svg" alt="" width="48" height="48" />
      <h1>{title}</h1>
      <p role="alert">{explain(reason)}</p>
      {children}
    </main>
  );
}
