/** Checks the tree's own node, on its own runtime, from every start within stated bounds. */
import type { RuleSet } from "../../runtime/rule-sets.ts";
import type { CheckReport, CounterExample } from "../search/report.ts";
import { type Budget, search } from "../search/search.ts";
import { OutOfBounds } from "./addresses.ts";
import { rulesOf, type Settings, slicesOf } from "./settings.ts";
import { describe, layoutsOf, type Slice } from "./slice.ts";
import { TrieSpace } from "./space.ts";
import { rostersOf, startsOf } from "./starts.ts";
import { Steps } from "./steps.ts";
import { transcriptOf } from "./transcript.ts";
import type { World } from "./world.ts";

const STARTS_PER_BATCH = 200_000;

const ALWAYS = [
  "in each period each peer sweeps once, ticking its nodes in any order; messages keep their order on each link and " +
  "in each mailbox, interleave in any way, and arrive before the next period",
  "no peer dies, no message is lost, the ring stays as it is, and no request or wave begins",
  "a step is a peer's sweep, or a run through its mailbox; a state counts once in each batch of starts that meets it",
];

export function checkTrie(
  { size, settings }: { size: number; settings: Settings },
  budget: Budget,
): CheckReport {
  const slices = slicesOf(size, settings);
  const check = new Check(rulesOf(settings), budget);
  const bounds = settings.without === undefined ? [] : [`the action ${settings.without} does nothing`];
  for (const slice of slices) {
    bounds.push(`${describe(slice)} (${check.cover(slice)})`);
    if (check.isOver) break;
  }
  return { ...check.result, bounds: [...bounds, ...ALWAYS] };
}

/** Covers one slice after another, within one budget. */
export class Check {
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

  /** Returns how far it got. */
  cover(slice: Slice): string {
    const cutBefore = this.#cutBatches;
    let starts = 0;
    try {
      for (const layout of layoutsOf(slice)) {
        let steps = new Steps(layout, this.rules);
        for (const roster of rostersOf(slice.size, layout)) {
          if (steps.bytes > this.budget.bytes / 3) steps = new Steps(layout, this.rules);
          starts += this.#coverAll(startsOf(roster, slice, layout, steps.catalog), slice, steps);
          if (this.isOver) return "not finished";
        }
      }
    } catch (error) {
      if (!(error instanceof OutOfBounds)) throw error;
      this.#exhausted = "memory";
      return "not finished: too many starts";
    }
    if (this.#cutBatches > cutBefore) return "not finished: some runs grew too large to follow";
    return `${starts.toLocaleString("en")} starts`;
  }

  /** In batches, each searched to its end, so that memory does not limit their number. Returns that number. */
  #coverAll(worlds: Iterator<World>, slice: Slice, steps: Steps): number {
    let [starts, next] = [0, worlds.next()];
    function* batch(end: number): Generator<World> {
      for (; !next.done && starts < end; next = worlds.next(), starts++) yield next.value;
    }
    // Where messages can interleave, each start leads to many more states.
    const length = STARTS_PER_BATCH / (slice.peers > 1 ? 20 : 1) / 10 ** slice.late;
    while (!next.done && !this.isOver) this.#search(new TrieSpace(steps, slice.keep, batch(starts + length)));
    return starts;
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
