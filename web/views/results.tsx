import type { VNode } from "preact";
import { compareKeys } from "../../actors/labels.ts";
import type { Answer, ServiceRecord } from "../../src/platform/entries/browser.ts";
import { count } from "../format.ts";
import { identify } from "../model/own-records.ts";
import { isNarrowed, MOST_SHOWN, type Results } from "../model/search.ts";
import { useValue } from "./hooks.ts";
import { PeerName, Problem, type ViewProps } from "./parts.tsx";
import { Result } from "./result.tsx";

/** While a search is pending, the last one's rows fade out rather than go, so that typing does not make them flash. */
export function ResultList({ session, results }: ViewProps & { results: Results | null }): VNode {
  const isPending = useValue(session.search.isPending);
  const withdrawn = useValue(session.own.withdrawn);
  const { answer, error, selection = {} } = results ?? {};
  const searching = isPending && <p class="hint" role="status">Searching…</p>;
  if (!answer) return searching || <Problem text={error} />;
  const { records, next, complete } = answer;
  const rows = withdrawn.length > 0 ? merged(answer, session.own.withdrawnFrom(selection)) : records;
  return (
    <>
      {searching || <Summary session={session} answer={answer} />}
      {rows.length === 0 && complete && !isPending && (
        <p class="nothing">
          {isNarrowed(selection) || !selection.critical ? "No record matches." : "Nothing is registered yet."}
        </p>
      )}
      <ul class="results" aria-label="Results" aria-busy={isPending} inert={isPending}>
        {rows.map((record) => <Result key={identify(record)} session={session} record={record} />)}
        {next && (
          <li class="more hint">
            {records.length < MOST_SHOWN
              ? (
                <button type="button" class="quiet" onClick={() => session.search.showMore()}>
                  Show more
                </button>
              )
              : "The list stops here. Narrow the search to see the rest."}
          </li>
        )}
      </ul>
    </>
  );
}

/** With the withdrawn records that belong on this page, each where it was. */
function merged({ records, next }: Answer, withdrawn: readonly ServiceRecord[]): ServiceRecord[] {
  const last = next ? records.at(-1) : undefined;
  const onPage = withdrawn.filter((record) => !last || compareKeys(identify(record), identify(last)) < 0);
  const rows = new Map([...onPage, ...records].map((record) => [identify(record), record]));
  return [...rows].sort(([a], [b]) => compareKeys(a, b)).map(([, record]) => record);
}

function Summary({ session, answer }: ViewProps & { answer: Answer }): VNode {
  const { records, next, complete, verified, explain } = answer;
  useValue(session.roster.peers);
  const lost = session.roster.losses.missedOf(answer.unreachable);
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
          {lost > 0 && <strong>, {count(lost, "peer")} lost</strong>}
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
