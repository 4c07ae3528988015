/** Only a test that is going to fail waits this long, so it can be long enough for a busy machine. */
export const PATIENCE_MS = 120_000;

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Polls until the condition gives something truthy, and returns that. A condition that throws is tried again. */
export async function until(condition: () => unknown, { timeoutMs = PATIENCE_MS, everyMs = 25 } = {}) {
  const startedAt = performance.now();
  while (true) {
    let cause;
    try {
      const result = await condition();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    const waitedMs = performance.now() - startedAt;
    if (waitedMs > timeoutMs) throw new Error(`still waiting for ${condition}`, { cause });
    // Ever less often: asking takes processor time from the peers that are being waited for.
    await sleep(everyMs && Math.max(everyMs, Math.min(waitedMs / 10, 1000)));
  }
}
