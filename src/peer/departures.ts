/**
 * A page's goodbye may never leave it: Firefox can close its sockets first, or run none of its code. But every browser
 * closes a page's WebSockets as "going away", and signaling tells the members of that. A proxy may say the same of a page
 * that is still there, so the word counts only if the link to that page fails too.
 */
import QuickLRU from "quick-lru";
import type { PeerId } from "../../actors/address.ts";
import type { PeerContext } from "../base/context.ts";
import type { MemberTable } from "../overlay/member-table.ts";
import type { Transport } from "../transport/transport.ts";
import type { Gateway } from "./guests/gateway.ts";

/** Firefox closes a page's WebSockets when the next page starts to load, and its data channels once that has come. */
const NEXT_PAGE_MS = 10_000;

export function heedDepartures(
  { clock }: PeerContext,
  { signaling, links }: Transport,
  members: MemberTable,
  gateway: Pick<Gateway, "has" | "seeOff">,
): void {
  const going = new QuickLRU<PeerId, { until: number; seeOff(): void }>({ maxSize: 1024 });
  const confirm = (id: PeerId): void => {
    const departure = going.get(id);
    going.delete(id);
    if (departure && clock.now() < departure.until) departure.seeOff();
  };
  links.lost.on(confirm);
  for (const server of signaling) {
    server.wentAway.on((id, session) => {
      if (!gateway.has(id) && !members.get(id)) return;
      const seeOff = (): void => session === null ? gateway.seeOff(id) : members.seeOff(id, session);
      going.set(id, { until: clock.now() + NEXT_PAGE_MS, seeOff });
      const link = links.to(id);
      if (link) link.askIfThere((isThere) => isThere || confirm(id));
      else confirm(id);
    });
  }
}
