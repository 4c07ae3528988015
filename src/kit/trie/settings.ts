/** Reads `--size` and `--set`. */
import { trieNode } from "../../../actors/trie-node/machine.ts";
import { mustBe } from "../../base/errors.ts";
import { COPPICE_RULES, type RuleSet } from "../../runtime/rule-sets.ts";
import { MOST_LABELS } from "./addresses.ts";
import { MOST_RECORDS } from "./catalog.ts";
import { type Slice, withPrefixes } from "./slice.ts";

export type Settings = Readonly<Record<string, string>>;

const BOUNDS = ["labels", "peers", "away", "edges", "faults", "strays", "late", "keep"];
const MOST_NODES = 6;
export const ACTIONS: readonly string[] = Object.keys(trieNode.implementations.actions);

/** What is checked unless a bound is set. The quick ones come first, to find a counter-example soon. */
function usualSlices(size: number): [size: number, Settings][] {
  const fewer = Math.max(1, size - 1);
  return [
    [size, {}],
    [fewer, { faults: "1" }],
    [fewer, { labels: "a", strays: "1" }],
    [fewer, { peers: "2" }],
    [size, { edges: "any" }],
    [size, { labels: "a,ab", faults: "1" }],
  ];
}

export function slicesOf(size: number, settings: Settings): Slice[] {
  for (const name of Object.keys(settings)) oneOf("a setting of trie", name, [...BOUNDS, "without"]);
  if (!Number.isInteger(size) || size < 1 || size > MOST_NODES) {
    throw mustBe("the size", `from 1 to ${MOST_NODES}`, size);
  }
  if (BOUNDS.some((name) => name in settings)) return [sliceOf(size, settings)];
  return usualSlices(size).map(([size, settings]) => sliceOf(size, settings));
}

export function rulesOf({ without }: Settings): RuleSet {
  if (without === undefined) return COPPICE_RULES;
  const actions = { [oneOf("without", without, ACTIONS)]: (): void => {} };
  return { ...COPPICE_RULES, machine: trieNode.provide({ actions }) };
}

function sliceOf(size: number, settings: Settings): Slice {
  const { labels: keys = "aa,ab", away, edges = "ordered", faults = "0", strays = "0", late = "0" } =
    settings;
  const { peers = away === undefined ? "1" : "2", keep = "placed" } = settings;
  if (!/^[a-z]+(,[a-z]+)*$/.test(keys)) {
    throw mustBe("labels", "words of a to z with commas between, such as aa,ab,b", keys);
  }
  const labels = withPrefixes(keys.split(","));
  const mostLabels = Math.min(MOST_LABELS, Math.floor(MOST_RECORDS / (size + 1)));
  if (labels.length > mostLabels) {
    throw mustBe(
      "labels",
      `at most ${mostLabels} at this size, counting the empty one and common prefixes`,
      keys,
    );
  }
  const upTo = (most: number): string[] => Array.from({ length: most + 1 }, (_, i) => String(i));
  return {
    size,
    labels,
    peers: Number(oneOf("peers", peers, away === undefined ? ["1", "2"] : ["2"])),
    away: away?.split(",").filter(Boolean).map((label) => oneOf("each of away", label, labels.slice(1))) ??
      null,
    edges: oneOf("edges", edges, ["ordered", "any"]),
    faults: Number(oneOf("faults", faults, upTo(6))),
    strays: Number(oneOf("strays", strays, upTo(1))),
    late: Number(oneOf("late", late, upTo(6))),
    keep: oneOf("keep", keep, ["placed", "all"]),
  };
}

function oneOf<Choice extends string>(what: string, given: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((it) => it === given);
  if (choice === undefined) throw mustBe(what, `one of ${choices.join(", ")}`, given);
  return choice;
}
