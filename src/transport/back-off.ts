/**
 * How a tab redials. After a WebSocket dial fails, Firefox holds the next one to that address back: by up to 400 ms at
 * first, and 1.5 times as long for each further failure, up to a minute. Other dials to the host queue behind it.
 */
import QuickLRU from "quick-lru";
import type { Clock, Dial, Socket } from "../base/ports.ts";

/** The dial of a platform that penalizes failed dials. */
export type TabDial = Dial & {
  /** Whether an HTTP request to the address succeeds. There is no penalty if it does not. */
  readonly isUp: (url: string, signal: AbortSignal) => Promise<boolean>;
};

/** Doubled with each failure, so that it stays ahead of Firefox's delay. */
const FIRST_PAUSE_MS = 500;
/** By then Firefox has forgotten the failures. */
const LONGEST_PAUSE_MS = 120_000;
/** In case the server that comes back takes dials, and does not let this page ask whether it is up. */
const DIAL_ANYWAY_MS = 300_000;
const REMEMBERED_TARGETS = 256;

export function isTabDial(dial: Dial): dial is TabDial {
  return "isUp" in dial;
}

/** Dials, and knows which targets have failed too lately to be dialed again. */
export class BackOff {
  readonly #failures = new QuickLRU<string, { pauseMs: number; retryAt: number }>({
    maxSize: REMEMBERED_TARGETS,
  });

  constructor(private readonly open: Dial, private readonly clock: Clock) {}

  allows(target: string): boolean {
    return this.clock.now() >= (this.#failures.get(target)?.retryAt ?? -Infinity);
  }

  async dial(url: string, signal: AbortSignal, target: string = url): Promise<Socket> {
    try {
      const socket = await this.open(url, signal);
      this.#failures.delete(target);
      return socket;
    } catch (error) {
      const pauseMs = Math.min(
        2 * (this.#failures.get(target)?.pauseMs ?? FIRST_PAUSE_MS / 2),
        LONGEST_PAUSE_MS,
      );
      // A dial that is given up does not add to the penalty.
      if (!signal.aborted) this.#failures.set(target, { pauseMs, retryAt: this.clock.now() + pauseMs });
      throw error;
    }
  }
}

/**
 * For one signaling server, which after a restart waits only a moment for its peers. Backing off alone would miss that
 * moment, so the tab keeps asking at `healthUrl`, and dials once that answers.
 */
export function askingFirst(dial: TabDial, healthUrl: string, clock: Clock): Dial {
  const backOff = new BackOff(dial, clock);
  /** A page's policy may forbid the request. Then the tab dials as often as it is told to, and the browser paces it. */
  let canAsk = false;
  let dialAnywayAt: number | undefined;
  return async (url, signal) => {
    if (canAsk) {
      dialAnywayAt ??= clock.now() + DIAL_ANYWAY_MS;
      const isDue = backOff.allows(url) &&
        (clock.now() >= dialAnywayAt || await dial.isUp(healthUrl, signal));
      if (!isDue) throw new Error("the connection failed");
    }
    dialAnywayAt = undefined;
    const socket = await backOff.dial(url, signal);
    if (!canAsk) dial.isUp(healthUrl, signal).then((isUp) => canAsk ||= isUp);
    return socket;
  };
}
