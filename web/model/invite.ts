import { preference } from "./preference.ts";

/** The signaling server is the one that served this page. */
export const OVERLAY_URL = new URL(".", location.href).href;

/**
 * The token of an invite link in the address bar, which it leaves so as to stay out of bookmarks and off a shared
 * screen. Empty text asks to join without any. Null if there is no invite.
 */
export function takeInvite(): string | null {
  const given = tokenIn(location.hash);
  if (given !== null) history.replaceState(null, "", location.pathname + location.search);
  return given;
}

/** Has the next start try this token first. The one that works is kept until this one has been let in. */
export function offerToken(token: string): void {
  preference("offered-token", token);
}

/** In the order to try them. Undefined stands for none. */
export function tokensToTry(): (string | undefined)[] {
  const [offered, kept] = [takeInvite() ?? preference("offered-token"), preference("token")];
  if (offered !== null) offerToken(offered);
  return [...new Set([offered ?? kept ?? "", kept ?? offered ?? ""])].map((token) => token || undefined);
}

/** For the token that was let in, so that it outlasts a reload. */
export function keepToken(token: string | undefined): void {
  preference("token", token ?? "");
  preference("offered-token", null);
}

/** As if an invite link had been opened. It takes a bare token too, and empty text for none. */
export function rejoinWith(invite: string): void {
  location.replace(`#token=${encodeURIComponent(tokenIn(invite) ?? invite.trim())}`);
}

export function inviteLink(token: string | undefined): string {
  return token ? `${OVERLAY_URL}#token=${token}` : OVERLAY_URL;
}

function tokenIn(link: string): string | null {
  return new URLSearchParams(link.trim().split("#")[1]).get("token");
}
