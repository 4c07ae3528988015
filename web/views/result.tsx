import type { VNode } from "preact";
import { keyOf } from "../../actors/labels.ts";
import type { ServiceRecord } from "../../src/platform/entries/browser.ts";
import { useTask } from "./hooks.ts";
import { inspect, PeerName, type ViewProps } from "./parts.tsx";
import { EDIT_PANEL } from "./register.tsx";
import { reveal } from "./reveal.ts";

type ResultProps = ViewProps & { readonly record: ServiceRecord };

/** A withdrawn record keeps its row, so that nothing moves under the pointer and Undo has the focus. */
export function Result({ session, record }: ResultProps): VNode {
  const { name, endpoint, attrs, owner } = record;
  const isWithdrawn = session.own.isWithdrawn(record);
  return (
    <li class={isWithdrawn ? "withdrawn" : undefined}>
      <div class="line">
        {isWithdrawn
          ? (
            <span role="status">
              <s>
                <bdi>{name}</bdi>
              </s>{" "}
              <span class="hint">withdrawn</span>
            </span>
          )
          : (
            <button type="button" class="link name" onClick={() => inspect(session, keyOf(name))}>
              <bdi>{name}</bdi>
            </button>
          )}
        {owner === session.peer.id
          ? <OwnerActions session={session} record={record} isWithdrawn={isWithdrawn} />
          : <PeerName session={session} id={owner} />}
      </div>
      {endpoint !== null && <bdi class="endpoint">{endpoint}</bdi>}
      <div class="attributes">
        {Object.entries(attrs).map(([key, value]) => (
          <span key={key} title={`${key}=${value}`}>
            {key} <bdi>{String(value)}</bdi>
          </span>
        ))}
      </div>
      <Ailment record={record} />
    </li>
  );
}

function OwnerActions({ session, record, isWithdrawn }: ResultProps & { isWithdrawn: boolean }): VNode {
  const { own, complain } = session;
  const [withdrawing, restoring] = [useTask(complain), useTask(complain)];
  const { name } = record;
  const edit = (): void => (own.edited.set(record), reveal(EDIT_PANEL));
  return (
    <div class="owner-actions">
      <button
        type="button"
        class="quiet"
        aria-label={`${isWithdrawn ? "Clear" : "Edit"} ${name}`}
        onClick={isWithdrawn ? () => own.dismiss(record) : edit}
      >
        {isWithdrawn ? "Clear" : "Edit"}
      </button>
      <button
        type="button"
        class="quiet"
        aria-label={`${isWithdrawn ? "Undo withdrawing" : "Withdraw"} ${name}`}
        aria-busy={withdrawing.isBusy || restoring.isBusy}
        onClick={() =>
          isWithdrawn
            ? restoring.run(() => own.restore(record))
            : withdrawing.run(() => own.withdraw(record))}
      >
        {isWithdrawn ? "Undo" : "Withdraw"}
      </button>
    </div>
  );
}

function Ailment({ record: { status, checks = [], maintenance } }: { record: ServiceRecord }): VNode | null {
  if (status === undefined || status === "passing") return null;
  const check = checks.find((check) => check.status === status);
  const cause = maintenance !== undefined
    ? `In maintenance. ${maintenance}`
    : check?.output ?? (check?.ttl ? "Its TTL check has had no good report." : "A check has not passed.");
  return (
    <p class={`ailment hint ${status === "critical" ? "bad" : "warn"}`}>
      <strong>{status === "critical" ? "Critical, so lookups leave it out." : "Warning."}</strong>{" "}
      <bdi>{cause}</bdi>
    </p>
  );
}
