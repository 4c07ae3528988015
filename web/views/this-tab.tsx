import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Grant } from "../../src/auth/grant.ts";
import type { KeyRange } from "../../src/base/ranges.ts";
import { count, shownLabel } from "../format.ts";
import { useTask, useValue } from "./hooks.ts";
import { Invitation } from "./invitation.tsx";
import { Panel, Problem, type ViewProps } from "./parts.tsx";

export function TabPanel({ session }: ViewProps): VNode {
  return (
    <Panel title="This tab">
      {session.hosting
        ? <Member session={session} />
        : <p>It is a guest: it hosts no nodes, and a member asks and writes for it.</p>}
      {session.peer.grant && <Rights grant={session.peer.grant} />}
      <Invitation session={session} />
    </Panel>
  );
}

function Member({ session }: ViewProps): VNode {
  useValue(session.roster.peers);
  const { name: given, nodes, ranges, owned } = session.hosting!();
  const [name, setName] = useState(given);
  const renaming = useTask();
  return (
    <>
      <label>
        Peer name
        <input
          value={name}
          spellcheck={false}
          onInput={(event) => setName(event.currentTarget.value)}
          onChange={(event) => renaming.run(() => session.rename(event.currentTarget.value.trim()))}
        />
      </label>
      <Problem text={renaming.error} />
      <dl>
        <dt>Hosts</dt>
        <dd>{count(nodes, "node")}</dd>
        <dt>Home to</dt>
        <dd>{describeRanges(ranges)}</dd>
        <dt>Owns</dt>
        <dd>
          {count(owned, "record")}
          {owned > 0 && <span class="hint">, until it closes</span>}
        </dd>
      </dl>
    </>
  );
}

function Rights({ grant: { label, rights, expiresAt } }: { grant: Grant }): VNode {
  return (
    <dl>
      {label !== null && (
        <>
          <dt>Invited as</dt>
          <dd>
            <bdi>{label}</bdi>
          </dd>
        </>
      )}
      <dt>Rights</dt>
      <dd>{rights.join(", ")}</dd>
      <dt>Until</dt>
      <dd>{new Date(expiresAt).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })}</dd>
    </dl>
  );
}

function describeRanges(ranges: readonly KeyRange[]): string {
  // A bound is a label, and then marks that put it just after that and break ties.
  const labelAt = (bound: string): string => `“${shownLabel(bound.split("\x01")[0])}”`;
  const phrases = ranges.filter(({ from, to }) => !from || !to || labelAt(from) !== labelAt(to)).map((
    { from, to },
  ) =>
    [from && `after ${labelAt(from)}`, to && `up to ${labelAt(to)}`].filter(Boolean).join(" ") ||
    "every label"
  );
  return phrases.join(", and ") || "no label yet";
}
