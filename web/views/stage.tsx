import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { keyOf } from "../../actors/labels.ts";
import { withPrefix } from "../../src/base/ranges.ts";
import type { Selection } from "../../src/platform/entries/browser.ts";
import { count, shownLabel } from "../format.ts";
import { isNarrowed } from "../model/search.ts";
import { shownFrame, type Sight } from "../model/survey.ts";
import { Route } from "../tree/route.ts";
import type { Place, Skeleton } from "../tree/skeleton.ts";
import { TreeCanvas } from "../tree/tree-canvas.ts";
import { useValue } from "./hooks.ts";
import { IconButton, type ViewProps } from "./parts.tsx";
import { Replay } from "./replay.tsx";
import { reveal } from "./reveal.ts";

const MOVES: Readonly<Record<string, (place: Place) => Place | null | undefined>> = {
  ArrowUp: ({ parent }) => parent,
  ArrowDown: ({ children }) => children[0],
  ArrowLeft: (place) => place.parent?.children[place.parent.children.indexOf(place) - 1],
  ArrowRight: (place) => place.parent?.children[place.parent.children.indexOf(place) + 1],
};

export function Stage({ session }: ViewProps): VNode {
  const { selected, roster } = session;
  const sight = useValue(session.survey.sight);
  const [latest, isPending] = [useValue(session.search.results), useValue(session.search.isPending)];
  const results = isPending ? null : latest;
  const replayed = useValue(session.replayed);
  const [peers, colouring] = [useValue(roster.peers), useValue(roster.colouring)];
  const frame = useMemo(() => replayed ?? (sight.kind === "live" ? shownFrame(sight) : null), [
    replayed,
    sight,
  ]);
  const canvas = useRef<HTMLCanvasElement>(null);
  const [tree, setTree] = useState<TreeCanvas | null>(null);
  const route = useMemo(() => {
    const explanation = results && isNarrowed(results.selection) && results.answer?.explain;
    return frame && explanation ? new Route(explanation, frame.skeleton) : null;
  }, [results, frame?.skeleton]);

  useEffect(() => {
    const tree = new TreeCanvas(canvas.current!, selected, roster.colourOf);
    setTree(tree);
    return () => tree.close();
  }, []);
  // Only its heading: whoever picks in the tree wants to go on seeing that.
  useEffect(
    () =>
      selected.subscribe(() => document.activeElement === canvas.current && reveal("Node", { part: "h3" })),
    [],
  );
  useEffect(() => tree?.show(frame), [tree, frame]);
  useEffect(() => tree?.showRoute(route), [tree, route]);
  useEffect(() => tree?.redraw(), [colouring, peers.map(({ id }) => roster.colourOf(id)).join()]);
  useEffect(() => {
    if (!frame || !latest?.answer) return;
    // A search by index takes its route outside the names' range.
    tree?.zoomTo(latest.answer.explain?.index ? route?.extent : keysOf(latest.selection, frame.skeleton));
  }, [latest?.selection, frame?.prefix]);

  function onKeyDown(event: KeyboardEvent): void {
    if (!tree || !frame || event.ctrlKey || event.metaKey || event.altKey) return;
    const label = selected.get();
    const place = label === null ? undefined : frame.skeleton.nearest(label);
    if (event.key in MOVES) selected.set(place ? (MOVES[event.key](place) ?? place).label : "");
    else if (event.key === "Enter") tree.zoomTo(place);
    else if (event.key === "+" || event.key === "=") tree.zoom(2);
    else if (event.key === "-") tree.zoom(1 / 2);
    else if (event.key === "0") tree.zoomTo();
    else if (event.key === "Escape") selected.set(null);
    else return;
    event.preventDefault();
  }

  const hasTree = Boolean(frame?.skeleton.keys.length);
  return (
    <section class="stage" aria-label="Tree">
      <div class="viewport">
        <canvas
          ref={canvas}
          tabIndex={0}
          role="application"
          aria-label="The tree. Arrow keys move between nodes, Enter zooms to one, plus and minus zoom."
          onKeyDown={onKeyDown}
        />
        {replayed && <p class="past">Replay, not live</p>}
        {!replayed && sight.kind === "live" && sight.isStale && <p class="past">As last seen</p>}
        {tree && <Tooltip tree={tree} />}
        {!hasTree && <Placeholder sight={sight} mayWrite={session.may("write")} />}
      </div>
      {tree && hasTree && (
        <footer>
          <ul class="legend hint">
            <li class="broken">broken</li>
            <li class="healed">just healed</li>
            {route && <li class="entry">entry</li>}
          </ul>
          <Replay session={session} />
          <div class="zoom">
            <IconButton icon="minus" label="Zoom out" repeats onClick={() => tree.zoom(1 / 2)} />
            <IconButton icon="plus" label="Zoom in" repeats onClick={() => tree.zoom(2)} />
            <IconButton icon="fit" label="Show the whole tree" onClick={() => tree.zoomTo()} />
          </div>
        </footer>
      )}
    </section>
  );
}

function Tooltip({ tree }: { tree: TreeCanvas }): VNode | null {
  const mark = useValue(tree.hovered);
  if (!mark) return null;
  const { place: { label, first, end }, point: { x, y } } = mark;
  return (
    <div class="tooltip" style={{ left: `calc(50% + ${x}px)`, top: `calc(50% + ${y}px)` }}>
      <code>{shownLabel(label)}</code> {end - first > 1 && count(end - first, "name")}
    </div>
  );
}

function Placeholder({ sight, mayWrite }: { sight: Sight; mayWrite: boolean }): VNode {
  const [title, advice] = sight.kind === "loading"
    ? ["Gathering the tree…", "Every peer is being asked for its nodes."]
    : sight.kind === "blind"
    ? ["The tree is out of sight", sight.reason]
    : sight.kind === "too-large"
    ? [`${count(sight.nodes, "node")} are too many to follow`, "Search for a prefix to follow its branch."]
    : sight.frame.prefix !== ""
    ? ["No name has this prefix", "Search for another to follow its branch."]
    : [
      "Nothing grows here yet",
      mayWrite ? "Register a name, or drop a file of them on this page." : "Names show as they come.",
    ];
  return (
    <div class="placeholder">
      <img src="icon.svg" alt="" width="40" height="40" />
      <h2>{title}</h2>
      <p>{advice}</p>
    </div>
  );
}

/** The positions of the keys that a search covers. */
function keysOf({ prefix = "", from = "", to }: Selection, skeleton: Skeleton): Pick<Place, "first" | "end"> {
  const rank = (key?: string | null): number => key ? skeleton.rankOf(key) : skeleton.keys.length;
  const first = Math.max(skeleton.rankOf(keyOf(prefix)), skeleton.rankOf(keyOf(from)));
  return { first, end: Math.max(first, Math.min(rank(withPrefix(keyOf(prefix)).to), rank(to && keyOf(to)))) };
}
