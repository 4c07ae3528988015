import type { VNode } from "preact";
import { formatRtt } from "../../src/base/wording.ts";
import { isLive } from "../../src/overlay/member.ts";
import type { PeerView } from "../../src/platform/entries/browser.ts";
import { inBrowserWords } from "../browser-words.ts";
import { count } from "../format.ts";
import type { Stepper } from "../model/stepper.ts";
import { useValue } from "./hooks.ts";
import { Panel, PeerName, type ViewProps } from "./parts.tsx";

const LINKS: Readonly<Record<PeerView["link"], string>> = {
  self: "this tab",
  webrtc: "WebRTC",
  websocket: "WebSocket",
  relay: "relay",
  none: "not linked",
};

export function PeersPanel({ session }: ViewProps): VNode {
  const peers = useValue(session.roster.peers);
  const colouring = useValue(session.roster.colouring);
  const total = peers.reduce((sum, { nodes }) => sum + nodes, 0);
  const live = peers.filter(isLive).length;
  const toggle = (
    <button
      type="button"
      class="quiet"
      onClick={() => session.roster.colouring.set(colouring === "zone" ? "peer" : "zone")}
    >
      Colour by {colouring === "zone" ? "peer" : "zone"}
    </button>
  );
  return (
    <Panel title="Peers" note={live > 0 ? `${live} live` : "none in sight"} aside={toggle}>
      <ul class="peer-list">
        {peers.map(({ id, kind, link, state, nodes, zone, rtt, lastError }) => (
          <li key={id} class={`peer-${session.roster.colourOf(id)} ${state}`}>
            <div class="line">
              <PeerName session={session} id={id} />
              <span class="share">{Math.round(100 * nodes / (total || 1))}%</span>
            </div>
            <progress max={total || 1} value={nodes} aria-label="Share of the nodes" />
            <div class="line hint">
              <span title={lastError ? inBrowserWords(lastError) : undefined}>
                {kind} ·{" "}
                <span class={state !== "alive" || link === "relay" ? "amiss" : ""}>
                  {state === "alive" ? LINKS[link] : state === "dead" ? "lost" : state}
                </span>
              </span>
              <span>{count(nodes, "node")}</span>
            </div>
            {zone !== null && (
              <div class="line hint">
                <span class="zone">
                  zone <bdi>{zone}</bdi>
                </span>
                {link !== "self" && <span title="The round-trip time from this tab">{formatRtt(rtt)}</span>}
              </div>
            )}
            {session.stepper && <Afflictions stepper={session.stepper} id={id} />}
          </li>
        ))}
      </ul>
    </Panel>
  );
}

function Afflictions({ stepper, id }: { stepper: Stepper; id: string }): VNode | null {
  const lasting = useValue(stepper.conditions).find((condition) => condition.id === id)?.lasting ?? [];
  return lasting.length > 0 ? <p class="hint amiss">Chaos: {lasting.join(", ")}</p> : null;
}
