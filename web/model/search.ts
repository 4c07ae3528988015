import { keyOf } from "../../actors/labels.ts";
import { LIMITS } from "../../src/base/limits.ts";
import type { Answer, Selection, ServiceRecord } from "../../src/platform/entries/browser.ts";
import { explain } from "../format.ts";
import { Cell } from "./cell.ts";
import type { AnyPeer } from "./peer.ts";
import { logFailure, Poll } from "./poll.ts";

export interface Results {
  readonly selection: Selection;
  readonly answer?: Answer;
  /** The first name that continues the prefix. */
  readonly completion?: string;
  readonly error?: string;
}

const PAGE = 50;
export const MOST_SHOWN = 1_000;
const TIMEOUT_MS = { plain: 2_000, verified: 10_000 };
const RETRY_MS = 1_000;
const GATHER_CHANGES_MS = 150;

/** One query's results, asked for again whenever a watch says that they have changed. */
export class LiveSearch {
  readonly results = new Cell<Results | null>(null);
  /** The results are those of an earlier search. */
  readonly isPending = new Cell(true);
  readonly poll = new Poll(() => this.#ask());

  #selection: Selection = { critical: true };
  #verify = false;
  #limit = PAGE;
  #asking = new AbortController();
  #watch: { readonly scope: string; readonly control: AbortController } | null = null;

  constructor(private readonly peer: AnyPeer) {
    // Whether an answer is complete can change while its records do not.
    let membership = "";
    peer.status.subscribe(({ peers, unreachable }) => {
      if (membership !== (membership = `${peers} ${unreachable}`)) this.poll.hurry();
    });
  }

  select(selection: Selection, { verify = false } = {}): void {
    this.#verify = verify;
    this.#selection = selection;
    this.#limit = PAGE;
    this.#askAnew();
  }

  /** The tree may have been damaged, or has healed, so an answer's word on being verified no longer holds. */
  doubt(): void {
    if (this.#verify) this.#askAnew();
  }

  /** The first record of the present search, once it has its answer. Undefined if another search takes its place. */
  async first(): Promise<ServiceRecord | undefined> {
    const selection = this.#selection;
    const { promise, resolve } = Promise.withResolvers<void>();
    const stop = this.isPending.subscribe((isPending) => isPending || resolve());
    await promise.finally(stop);
    const results = this.results.get();
    return results?.selection === selection ? results.answer?.records[0] : undefined;
  }

  showMore(): void {
    this.#limit = Math.min(4 * this.#limit, MOST_SHOWN);
    this.poll.hurry();
  }

  #askAnew(): void {
    this.isPending.set(true);
    this.#asking.abort();
    this.poll.hurry();
  }

  #show(results: Results): void {
    this.results.set(results);
    this.isPending.set(false);
  }

  async #ask(): Promise<number> {
    const selection = this.#selection;
    const { signal } = this.#asking = new AbortController();
    const verify = this.#verify;
    const options = { signal, timeoutMs: verify ? TIMEOUT_MS.verified : TIMEOUT_MS.plain };
    try {
      const [answer, completed] = await Promise.all([
        this.peer.find({ ...selection, limit: this.#limit, explain: true, verify }, options),
        selection.prefix ? this.peer.complete(selection.prefix, { ...options, limit: 2 }) : null,
      ]);
      signal.throwIfAborted();
      const completion = completed?.names.find((name) => keyOf(name) !== keyOf(selection.prefix!));
      this.#show({ selection, answer, completion });
      this.#follow(shownPart(selection, answer));
      return answer.complete && answer.verified !== false ? Infinity : RETRY_MS;
    } catch (error) {
      if (!signal.aborted) this.#show({ selection, error: explain(error) });
      return RETRY_MS;
    }
  }

  async #follow(selection: Selection): Promise<void> {
    const scope = JSON.stringify(selection);
    if (scope === this.#watch?.scope) return;
    this.#watch?.control.abort();
    const { control } = this.#watch = { scope, control: new AbortController() };
    let due = false;
    try {
      for await (const _ of this.peer.watch(selection, control)) {
        if (!due) setTimeout(() => (due = false, this.poll.hurry()), GATHER_CHANGES_MS);
        due = true;
      }
    } catch (error) {
      // A newer watch has taken its place.
      if (control.signal.aborted) return;
      logFailure(error);
      this.#watch = null;
      setTimeout(this.poll.hurry, RETRY_MS);
    }
  }
}

/** A watch starts with all that it matches, so it is narrowed to the names on the page. */
function shownPart(selection: Selection, { records, next }: Answer): Selection {
  const last = records.at(-1)?.name;
  return next && last && last.length < LIMITS.nameBytes ? { ...selection, to: `${last} ` } : selection;
}

export function isNarrowed({ prefix, from, to, where }: Selection): boolean {
  return Boolean(prefix || from || to || where?.length);
}
