import type { VNode } from "preact";
import { keyOf } from "../../actors/labels.ts";
import type { Answer, ServiceRecord } from "../../src/platform/entries/browser.ts";
import { count } from "../format.ts";
import { isNarrowed, MOST_SHOWN, type Results } from "../model/search.ts";
import { useTask } from "./hooks.ts";
import { PeerName, Problem, type ViewProps } from "./parts.tsx";

export function ResultList({ session, results }: ViewProps & { results: Results | null }): VNode {
  if (!results) return <p class="hint">Searching…</p>;
  const { answer, error, selection } = results;
  if (!answer) return <Problem text={error} />;
  const { records, next, complete } = answer;
  return (
    <>
      <Summary session={session} answer={answer} />
      {records.length === 0 && complete && (
        <p class="nothing">{isNarrowed(selection) ? "No record matches." : "Nothing is registered yet."}</p>
      )}
      <ul class="results" aria-label="Results">
        {records.map((record) => (
          <Result key={`${record.name}\0${record.owner}\0${record.id}`} session={session} record={record} />
        ))}
        {next && records.length < MOST_SHOWN && (
          <li class="more">
            <button type="button" class="quiet" onClick={() => session.search.showMore()}>Show more</button>
          </li>
        )}
      </ul>
    </>
  );
}

function Summary({ session, answer }: ViewProps & { answer: Answer }): VNode {
  const { records, next, complete, unreachable, verified, explain } = answer;
  const { index = null, nodes = 0, steps = [] } = explain ?? {};
  return (
    <details class="route hint">
      <summary title="Show the search's route">
        <span role="status">
          {next && "First "}
          {count(records.length, "record")}
          {verified && ", verified"}
          {verified === false && <strong>, not verified</strong>}
          {!complete && <strong>, incomplete</strong>}
          {unreachable > 0 && <strong>, {count(unreachable, "peer")} lost</strong>}
        </span>
        <span class="visited">
          {count(nodes, "node")} on {count(new Set(steps.map(({ peer }) => peer)).size, "peer")}
        </span>
      </summary>
      {index !== null && (
        <p>
          By the index of <code>{index}</code>
        </p>
      )}
      <ol aria-label="Route">
        {steps.map(({ peer, nodes, records }, i) => (
          <li key={i} class="line">
            <PeerName session={session} id={peer} />
            <span>{count(nodes, "node")}, {count(records, "record")}</span>
          </li>
        ))}
      </ol>
    </details>
  );
}

function Result({ session, record }: ViewProps & { record: ServiceRecord }): VNode {
  const { name, id, endpoint, attrs, owner } = record;
  const task = useTask(session.complain);
  const withdraw = () => task.run(() => session.peer.deregister(name, { id }));
  return (
    <li>
      <div class="line">
        <button type="button" class="link name" onClick={() => session.selected.set(keyOf(name))}>
          <bdi>{name}</bdi>
        </button>
        {owner === session.peer.id
          ? (
            <button type="button" class="quiet" aria-label={`Withdraw ${name}`} onClick={withdraw}>
              Withdraw
            </button>
          )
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
    </li>
  );
}
