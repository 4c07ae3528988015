/** What Corona and Tiara cost at rest and after a departure: `deno task skip-lists [PEERS]`. */
import { below, seededRandom } from "../src/base/random.ts";
import type { Protocol } from "../src/kit/model/define.ts";
import { Execution } from "../src/kit/model/execution.ts";
import { isWeaklyConnected, type Links, searchMeasures, searchPath } from "../src/kit/model/overlays.ts";
import { parametersOf } from "../src/kit/model/parameters.ts";
import { drawModel } from "../src/kit/model/starts.ts";
import type { Process } from "../src/kit/model/types.ts";
import corona, * as Corona from "../src/kit/protocols/corona.ts";
import tiara, * as Tiara from "../src/kit/protocols/tiara.ts";
import { movesOfRound } from "../src/kit/sim/rounds.ts";

const SIZE = Number(Deno.args[0] ?? 1000);
const DEPARTURES = 11;
const MOST_OPENED = 5000;
const random = seededRandom(1);

type Renaming = (id: number | null) => number | null;

interface SkipList<V> {
  readonly protocol: Protocol;
  /** With level 0 only. */
  between(left: number | null, right: number | null): V;
  withEmptyLevel(process: V): V;
  /** Level 0 is the other's. */
  renamed(process: V, rename: Renaming, other: V): V;
  linksOf(process: V): number[];
}

const CORONA: SkipList<Corona.Variables> = {
  protocol: corona,
  between: (left, right) => ({ height: 0, left: [left], right: [right] }),
  withEmptyLevel: ({ height, left, right }) => ({ height, left: [...left, null], right: [...right, null] }),
  renamed: ({ height, left, right }, rename, other) => ({
    height,
    left: left.map(rename).with(0, other.left[0]),
    right: right.map(rename).with(0, other.right[0]),
  }),
  linksOf: Corona.linksOf,
};

const TIARA: SkipList<Tiara.Variables> = {
  protocol: tiara,
  between: (left, right) => ({ links: [[left, right].filter((id) => id !== null)] }),
  withEmptyLevel: ({ links }) => ({ links: [...links, []] }),
  renamed: ({ links }, rename, other) => ({
    links: links.map((ids) => ids.flatMap((id) => rename(id) ?? [])).with(0, [...other.links[0]]),
  }),
  linksOf: Tiara.linksOf,
};

function sorted<V>(list: SkipList<V>, size: number): V[] {
  return Array.from(
    { length: size },
    (_, id) => list.between(id > 0 ? id - 1 : null, id + 1 < size ? id + 1 : null),
  );
}

/** Runs until it is legitimate, or has opened too many links. Those count that are closed again. */
function settle<V>(
  list: SkipList<V>,
  start: readonly V[],
  levels: number,
): { execution: Execution; opened: number } {
  const model = drawModel(
    list.protocol,
    parametersOf(list.protocol, { set: { levels } }, start.length),
    random,
  );
  const processes = start.map((process, id) => ({ ...process, id, state: {} }));
  const execution = new Execution(model, { processes, inFlight: [] });
  const rightOf = (process: Process): Set<number> =>
    new Set(list.linksOf(process as V).filter((id) => id > process.id));
  let opened = 0;
  while (execution.standing !== "legitimate") {
    if (execution.isSilent) throw new Error(`${list.protocol.name} has come to a dead end`);
    for (const move of Iterator.from(movesOfRound(execution, "central", random))) {
      for (const { before, after } of execution.make(move)) {
        opened += rightOf(after).difference(rightOf(before)).size;
      }
      if (opened >= MOST_OPENED) return { execution, opened: Infinity };
    }
  }
  return { execution, opened };
}

function withoutPeer(gone: number): Renaming {
  return (id) => id === null || id === gone ? null : id - Number(id > gone);
}

function linksWithout(links: Links, gone: number): Links {
  return links.toSpliced(gone, 1).map((held) => held.flatMap((id) => withoutPeer(gone)(id) ?? []));
}

function busiestShare(links: Links): string {
  const passing = links.map(() => 0);
  for (const from of links.keys()) {
    for (const target of links.keys()) for (const id of searchPath(links, from, target)) passing[id]++;
  }
  return `${Math.round(100 * Math.max(...passing) / (links.length * (links.length - 1)))}%`;
}

function report<V>(list: SkipList<V>): void {
  const levels = Number(parametersOf(list.protocol, {}, SIZE).levels);
  // A level at a time, since Tiara opens very many links while the levels settle together.
  let { execution } = settle(list, sorted(list, SIZE), 0);
  for (let level = 1; level <= levels; level++) {
    ({ execution } = settle(list, (execution.processes as V[]).map(list.withEmptyLevel), level));
  }
  const { model, processes } = execution;
  const sent = processes.flatMap((it) => model.takeTurn(it, (id) => processes[id])?.sent ?? []);
  const links = (processes as V[]).map(list.linksOf);
  const { meanLinks, mostLinks, meanHops, mostHops } = searchMeasures(links);
  const cuts = links.filter((_, id) => !isWeaklyConnected(linksWithout(links, id)));
  console.log(`${list.protocol.name}, ${SIZE} peers
  links of a peer: ${meanLinks} on average, ${mostLinks} at most
  hops of a search: ${meanHops} on average, ${mostHops} at most
  searches that reach the busiest peer: ${busiestShare(links)}
  messages of a peer in a round at rest: ${(sent.length / SIZE).toFixed(1)}
  peers whose crash alone would split it: ${cuts.length}`);

  // A peer that leaves links its two neighbours on level 0 first.
  const closed = sorted(list, SIZE - 1);
  const costs = Array.from({ length: DEPARTURES }, () => {
    const gone = below(random, SIZE);
    const rest = (processes as V[]).toSpliced(gone, 1).map((it, id) =>
      list.renamed(it, withoutPeer(gone), closed[id])
    );
    return settle(list, rest, levels).opened;
  }).sort((a, b) => a - b).map((opened) => opened === Infinity ? `${MOST_OPENED}+` : opened);
  console.log(`  links opened after each of ${DEPARTURES} departures: ${costs.join(", ")}`);
}

report(CORONA);
report(TIARA);
