/** The timed loops. Every system runs these same ones, and a wrong answer ends the benchmark. */
import type { Entry } from "../names.ts";
import { median } from "../statistics.ts";

export interface Reader {
  /** The name's endpoint. */
  lookup(name: string): Promise<string | undefined>;
}

export interface Registry extends Reader {
  /** Whether a call outlasts a failure by itself. If not, it may hang on a dead process, so attempts overlap. */
  readonly retries: boolean;
  /** A lookup at the system's strongest, for telling when it works again. */
  lookupLatest(name: string): Promise<string | undefined>;
  register(entry: Entry): Promise<unknown>;
  /** In key order. */
  list(prefix: string): Promise<Entry[]>;
  /** Resolves, once the watch is open, to the way to end it. */
  watch(prefix: string, onPut: (entry: Entry) => void): Promise<() => unknown>;
}

export const IN_FLIGHT = 64;
const RETRY_EVERY_MS = 25;
const RECOVERY_LIMIT_MS = 30_000;

export function readWorkloads(reader: Reader) {
  const check = async ({ name, endpoint }: Entry) => expect(name, await reader.lookup(name), endpoint);
  return {
    lookupMs: (entries: Entry[]) => medianMs(entries, check),
    lookupsPerSecond: (entries: Entry[], forMs: number) =>
      perSecond(forMs, (i) => check(entries[i % entries.length])),
  };
}

export function workloads(registry: Registry) {
  const read = async ({ name, endpoint }: Entry) => expect(name, await registry.lookupLatest(name), endpoint);
  return {
    ...readWorkloads(registry),

    async registrationsPerSecond(entries: Entry[]): Promise<number> {
      const startedAt = performance.now();
      await inFlight((i) => i < entries.length, (i) => registry.register(entries[i]));
      const seconds = (performance.now() - startedAt) / 1000;
      await inFlight((i) => i < entries.length, (i) => read(entries[i]));
      return entries.length / seconds;
    },

    listMs: (prefix: string, wanted: Entry[], times: number) =>
      medianMs(Array.from({ length: times }), async () => {
        const found = await registry.list(prefix);
        expect(`the count under ${prefix}`, found.length, wanted.length);
        wanted.forEach(({ name, endpoint }, i) => {
          expect(prefix, found[i].name, name);
          expect(name, found[i].endpoint, endpoint);
        });
      }),

    /** From the call that registers to the watcher's event. The next waits for the acknowledgement too. */
    async changeMs(prefix: string, entries: Entry[]): Promise<number> {
      let seen = Promise.withResolvers<[Entry, number]>();
      const end = await registry.watch(prefix, (entry) => seen.resolve([entry, performance.now()]));
      const times: number[] = [];
      for (const entry of entries) {
        seen = Promise.withResolvers();
        const startedAt = performance.now();
        const [[event, seenAt]] = await Promise.all([seen.promise, registry.register(entry)]);
        expect("the watcher", `${event.name} ${event.endpoint}`, `${entry.name} ${entry.endpoint}`);
        times.push(seenAt - startedAt);
      }
      await end();
      return median(times);
    },

    /** Resolves once each of `old` has been read, and each of `fresh` written and read back. */
    async untilAllWork(old: Entry[], fresh: Entry[]): Promise<void> {
      const keepReading = async ({ name, endpoint }: Entry) =>
        expect(name, await firstSuccess(registry, () => registry.lookupLatest(name)), endpoint);
      await Promise.all([
        ...old.map(keepReading),
        ...fresh.map((entry) =>
          firstSuccess(registry, () => registry.register(entry)).then(() => keepReading(entry))
        ),
      ]);
    },
  };
}

export function expect(subject: string, found: unknown, wanted: unknown): void {
  if (found !== wanted) throw new Error(`wrong answer for ${subject}: ${found} instead of ${wanted}`);
}

export async function medianMs<T>(items: readonly T[], work: (item: T) => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (const item of items) {
    const startedAt = performance.now();
    await work(item);
    times.push(performance.now() - startedAt);
  }
  return median(times);
}

type Work = (index: number, lane: number) => Promise<unknown>;

export async function perSecond(forMs: number, work: Work): Promise<number> {
  const startedAt = performance.now();
  const done = await inFlight(() => performance.now() - startedAt < forMs, work);
  return 1000 * done / (performance.now() - startedAt);
}

/** Returns how many were done. */
export async function inFlight(goOn: (index: number) => boolean, work: Work): Promise<number> {
  let next = 0;
  await Promise.all(Array.from({ length: IN_FLIGHT }, async (_, lane) => {
    while (goOn(next)) await work(next++, lane);
  }));
  return next;
}

function firstSuccess<T>(registry: Registry, attempt: () => Promise<T>): Promise<T> {
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  let lastError: unknown = "no answer";
  let underWay = 0;
  const tryOnce = (): void => {
    if (registry.retries && underWay > 0) return;
    underWay++;
    attempt().then(resolve, (error) => lastError = error).finally(() => underWay--);
  };
  const retries = setInterval(tryOnce, RETRY_EVERY_MS);
  const limit = setTimeout(() => reject(new Error(`it did not recover: ${lastError}`)), RECOVERY_LIMIT_MS);
  tryOnce();
  return promise.finally(() => {
    clearInterval(retries);
    clearTimeout(limit);
  });
}
