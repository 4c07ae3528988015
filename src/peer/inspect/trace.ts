import QuickLRU from "quick-lru";
import * as v from "valibot";
import type { PeerContext } from "../../base/context.ts";
import type { Runtime, Transition } from "../../runtime/runtime.ts";
import { Count } from "../../transport/wire.ts";

export const StepSchema = v.object({
  event: v.string(),
  /** The label of the node that sent the event. */
  sender: v.nullable(v.string()),
  from: v.string(),
  to: v.string(),
  /** The types of the messages that it sent in turn. */
  sent: v.array(v.string()),
  times: Count,
  ageMs: v.number(),
});

/** A transition of one node, with its repetitions. */
export type Step = v.InferOutput<typeof StepSchema>;
type Noted = Omit<Step, "ageMs"> & { at: number };

const STEPS_PER_NODE = 12;
const RECENT_NODES = 5_000;
/** How long after the last look a peer stops keeping anything for its watchers. */
export const WATCHED_MS = 30_000;

/** The latest transitions of the nodes that were last active. It costs nothing while nobody watches. */
export class Trace {
  readonly #steps = new QuickLRU<string, Noted[]>({ maxSize: RECENT_NODES });
  #stop: (() => void) | null = null;
  #watchedAt = 0;

  constructor(private readonly context: PeerContext, private readonly runtime: Runtime) {}

  stopIfUnwatched(): void {
    if (!this.#stop || this.context.clock.now() - this.#watchedAt < WATCHED_MS) return;
    this.#stop();
    this.#stop = null;
    this.#steps.clear();
  }

  keepRecording(): void {
    this.#watchedAt = this.context.clock.now();
    this.#stop ??= this.runtime.transitioned.on((transition) => this.#note(transition));
  }

  /** Newest first. */
  of(node: string): Step[] {
    const now = this.context.clock.now();
    const steps = this.#steps.peek(node) ?? [];
    return steps.map(({ at, ...step }) => ({ ...step, ageMs: now - at })).reverse();
  }

  #note({ node, event, from, to, effects }: Transition): void {
    const steps = this.#steps.get(node.id) ?? [];
    this.#steps.set(node.id, steps);

    const sent = [...new Set(effects.flatMap((effect) => effect.type === "send" ? effect.message.type : []))];
    // Heartbeats would otherwise push out the transitions that are worth seeing.
    const repeated = steps.findIndex((step) =>
      step.event === event.type && step.from === from && step.to === to && step.sent.join() === sent.join()
    );
    const times = repeated < 0 ? 1 : steps.splice(repeated, 1)[0].times + 1;
    const sender = "from" in event ? event.from.label : null;
    steps.push({ event: event.type, sender, from, to, sent, times, at: this.context.clock.now() });
    if (steps.length > STEPS_PER_NODE) steps.shift();
  }
}
