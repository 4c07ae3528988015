/** Every start of a slice. */
import { peerOf } from "../../../actors/address.ts";
import { addressAt, AddressSet, codeAt, familyAt, familyOf, PEERS } from "./addresses.ts";
import type { Catalog, NodeEntry } from "./catalog.ts";
import type { Layout } from "./layout.ts";
import { type Costed, memoriesOf } from "./memories.ts";
import { MOST_ROOTLESS } from "./schedule.ts";
import type { Slice } from "./slice.ts";
import { mayCostRecords, strayLetters } from "./strays.ts";
import { inFlight, LINK, World } from "./world.ts";

/** The addresses that the nodes can have, each set once. */
export function rostersOf(size: number, layout: Layout): number[][] {
  if (size === 0) return [[]];
  return rostersOf(size - 1, layout).flatMap((roster) =>
    familiesOf(layout).filter((family) => family >= familyOf(roster.at(-1) ?? 0)).map((family) => [
      ...roster,
      codeAt(family, roster.filter((code) => familyOf(code) === family).length),
    ])
  );
}

export function* startsOf(
  roster: readonly number[],
  slice: Slice,
  layout: Layout,
  catalog: Catalog,
): Generator<World> {
  const taken = new AddressSet();
  taken.addAll(roster);
  const cast = {
    nodes: roster.map((code) => addressAt(code, layout.labels)),
    dead: familiesOf(layout).flatMap((family) => taken.gapsIn(family)).map((code) =>
      addressAt(code, layout.labels)
    ),
  };
  const memories = cast.nodes.map((self) =>
    memoriesOf(self, cast, slice, layout).sort((a, b) => a[1] - b[1])
      .map(([image, faults]): Costed<NodeEntry> => [catalog.node(image), faults])
  );
  const strays = (slice.strays > 0 ? strayLetters(cast, layout) : []).map((letter) => {
    const entry = catalog.letter(letter);
    const queue = peerOf(letter.from) === PEERS[entry.peer] ? entry.peer : LINK + entry.peer;
    return { queue, messages: [inFlight(entry, 0)], mayCostRecords: mayCostRecords(letter) };
  });

  for (const [nodes, faults] of combinations(memories, slice.faults)) {
    for (let rootless = 0; rootless <= (faults < slice.faults ? MOST_ROOTLESS : 0); rootless++) {
      const world = new World(catalog, nodes.slice());
      world.rootless = rootless;
      world.late = slice.late;
      for (const { records } of nodes) world.owed |= records;
      for (const { queue, messages, mayCostRecords } of strays) {
        const other = world.copy();
        other.queues[queue] = messages;
        if (mayCostRecords) other.owed = 0;
        yield other;
      }
      yield world;
    }
  }
}

function familiesOf({ labels, peers }: Layout): number[] {
  return labels.flatMap((_, label) => PEERS.slice(0, peers).map((_, peer) => familyAt(label, peer)));
}

/** One from each list, of which each is sorted by its faults. */
function* combinations<T>(lists: readonly Costed<T>[][], mostFaults: number): Generator<Costed<T[]>> {
  if (lists.length === 0) return yield [[], 0];
  for (const [values, faults] of combinations(lists.slice(0, -1), mostFaults)) {
    for (const [value, more] of lists.at(-1)!) {
      if (faults + more > mostFaults) break;
      yield [[...values, value], faults + more];
    }
  }
}
