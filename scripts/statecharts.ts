/** Draws the machines' statecharts into the manual, from the machines themselves. */
import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from "xstate";
import { publishedNode } from "../actors/published/machine.ts";
import { rangeOwnership } from "../actors/range-ownership.ts";
import { rootKeeper } from "../actors/root-keeper.ts";
import { trieNode } from "../actors/trie-node/machine.ts";
import { zone } from "../actors/zone.ts";

export const PAGES: Readonly<Record<string, readonly AnyStateMachine[]>> = {
  "protocol.md": [trieNode, publishedNode, rootKeeper],
  "ranges.md": [rangeOwnership],
  "zones.md": [zone],
};

/** Stands for the states that take the machine's own transitions. */
const ORDINARY = "ordinary";

export function pathOf(page: string): URL {
  return new URL(`../docs/${page}`, import.meta.url);
}

/** The page, with what stands between each machine's two markers drawn afresh. */
export function redrawn(page: string): string {
  return PAGES[page].reduce((text, machine) => {
    const [start, end] = [`<!-- ${machine.id} -->`, `<!-- /${machine.id} -->`];
    const [from, to] = [text.indexOf(start), text.indexOf(end)];
    if (from < 0 || to < from) throw new Error(`docs/${page} needs ${start} and then ${end}`);
    return `${text.slice(0, from)}${start}\n\n${diagram(machine)}\n\n${table(machine)}\n\n${text.slice(to)}`;
  }, Deno.readTextFileSync(pathOf(page)));
}

function diagram(machine: AnyStateMachine): string {
  const states: AnyStateNode[] = Object.values(machine.states);
  const ordinary = states.filter((state) => state.type !== "final" && !state.transitions.has("*"));
  const moves = transitionsOf(machine).filter(({ target }) => target);
  const edges = Map.groupBy(moves, (move) => `${idOf(sourceOf(move))} --> ${idOf(move.target![0].key)}`);
  const lines = [
    "stateDiagram-v2",
    `  state ${ORDINARY} {`,
    ...ordinary.map(({ key }) => `    state "${key}" as ${idOf(key)}`),
    "  }",
    ...[...edges].map(([edge, causes]) => `  ${edge}: ${[...new Set(causes.map(causeOf))].join("<br>")}`),
    ...states.filter(({ type }) => type === "final").map(({ key }) => `  ${key} --> [*]`),
  ];
  return ["```mermaid", ...lines, "```"].join("\n");
}

/** Mermaid keeps the id `root` for itself, and silently leaves out a state that has it. */
function idOf(state: string): string {
  return state === "root" ? "Root" : state;
}

function table(machine: AnyStateMachine): string {
  const code = (names: readonly unknown[]): string =>
    names.filter(Boolean).map((name) => `\`${nameOf(name)}\``).join(", ");
  const rows = transitionsOf(machine).filter(({ eventType }) => eventType).map((transition) => {
    const { eventType, guard, actions, target = [] } = transition;
    const done = [...actions, ...target.flatMap(({ entry }) => entry)];
    return [sourceOf(transition), code([eventType]), code([guard]), code(done), target[0]?.key ?? ""];
  });
  const lines = [["In", "On", "If", "Does", "Goes to"], Array(5).fill("---"), ...rows];
  return ["<!-- deno-fmt-ignore -->", ...lines.map((cells) => `| ${cells.join(" | ")} |`)].join("\n");
}

function transitionsOf({ root }: AnyStateMachine): AnyTransitionDefinition[] {
  return [root, ...Object.values(root.states)].flatMap((state) => [
    ...[...state.transitions.values()].flat(),
    ...state.always ?? [],
  ]);
}

function sourceOf({ source }: AnyTransitionDefinition): string {
  return source.parent ? source.key : ORDINARY;
}

function causeOf({ eventType, guard }: AnyTransitionDefinition): string {
  return [eventType, guard && `[${guard}]`].filter(Boolean).join(" ");
}

/** Guards and actions go by their names, but for `raise`. */
function nameOf(thing: unknown): string {
  return typeof thing === "string" ? thing : `raise ${(thing as { event: { type: string } }).event.type}`;
}

if (import.meta.main) {
  for (const page of Object.keys(PAGES)) Deno.writeTextFileSync(pathOf(page), redrawn(page));
}
