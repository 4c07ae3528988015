/** Checks the tree's own node, on its own runtime, from every start within stated bounds. */
import type { RuleSet } from "../../runtime/rule-sets.ts";
import type { CheckReport, CounterExample } from "../search/report.ts";
import { type Budget, search } from "../search/search.ts";
import { rulesOf, type Settings, slicesOf } from "./settings.ts";
import { describe, layoutsOf, type Slice } from "./slice.ts";
import { TrieSpace } from "./space.ts";
import { rostersOf, startsOf } from "./starts.ts";
import { Steps } from "./steps.ts";
import { transcriptOf } from "./transcript.ts";
import type { World } from "./world.ts";

/** Starts are searched in batches, each to its end, so that memory sets no limit to their number. */
const STARTS_PER_BATCH = { 1: 100_000, 2: 20_000 };

const ALWAYS = [
  "in each period each peer sweeps once, ticking its nodes in any order; messages keep their order on each link and " +
  "in each mailbox, interleave in any way, and arrive before the next period",
  "no peer dies, the ring stays as it is, and no request or wave begins",
  "a step is a peer's turn, which on one peer is a whole period; a state counts once in each batch of starts that meets it",
];

export function checkTrie(
  { size, settings }: { size: number; settings: Settings },
  budget: Budget,
): CheckReport {
  const slices = slicesOf(size, settings);
  const check = new Check(rulesOf(settings), budget);
  const bounds = settings.without === undefined ? [] : [`the action ${settings.without} does nothing`];
  for (const slice of slices) {
    const { starts, isWhole } = check.cover(slice);
    bounds.push(`${describe(slice)} (${isWhole ? `${starts.toLocaleString("en")} starts` : "not finished"})`);
    if (check.isOver) break;
  }
  return { ...check.result, bounds: [...bounds, ...ALWAYS] };
}

class Check {
  #states = 0;
  #worstSteps = 0;
  #counterExample: CounterExample | null = null;
  #exhausted: CheckReport["exhausted"] = null;
  #cutBatches = 0;

  constructor(private readonly rules: RuleSet, private readonly budget: Budget) {}

  get isOver(): boolean {
    return this.#counterExample !== null || this.#exhausted !== null;
  }

  get result(): Omit<CheckReport, "bounds"> {
    const counterExample = this.#counterExample;
    const exhausted = counterExample ? null : this.#exhausted ?? (this.#cutBatches > 0 ? "states" : null);
    const holds = exhausted ? null : !counterExample;
    return {
      holds,
      states: this.#states,
      worstSteps: holds ? this.#worstSteps : null,
      counterExample,
      exhausted,
    };
  }

  cover(slice: Slice): { starts: number; isWhole: boolean } {
    const cutBefore = this.#cutBatches;
    let starts = 0;
    for (const layout of layoutsOf(slice)) {
      let steps = new Steps(layout, this.rules);
      for (const roster of rostersOf(slice.size, layout)) {
        if (steps.bytes > this.budget.bytes / 3) steps = new Steps(layout, this.rules);
        const worlds = startsOf(roster, slice, layout, steps.catalog);
        let next = worlds.next();
        const batch = function* (): Generator<World> {
          const end = starts + STARTS_PER_BATCH[slice.peers === 1 ? 1 : 2];
          for (; !next.done && starts < end; next = worlds.next(), starts++) yield next.value;
        };
        while (!next.done) {
          this.#search(new TrieSpace(steps, batch()));
          if (this.isOver) return { starts, isWhole: false };
        }
      }
    }
    return { starts, isWhole: this.#cutBatches === cutBefore };
  }

  #search(space: TrieSpace): void {
    const { budget } = this;
    const before = this.#states;
    const room = (): number => budget.bytes - space.steps.bytes - space.packing.bytes;
    const { states, worstSteps, trace, exhausted } = search(space, {
      states: budget.states - before,
      get bytes(): number {
        return room();
      },
      hasTime: (explored, known) => budget.hasTime(before + explored, before + known),
      watch: (batch) => budget.watch(batch),
    });
    this.#states += states;
    this.#worstSteps = Math.max(this.#worstSteps, worstSteps ?? 0);
    this.#exhausted = exhausted;
    if (space.wasCut) this.#cutBatches++;
    if (!trace) return;
    const transcript = transcriptOf(trace, space);
    // Another batch may have a shorter one.
    this.#counterExample = {
      violation: trace.violation,
      loopsFrom: trace.loopsFrom,
      isShortest: false,
      transcript,
    };
  }
}
