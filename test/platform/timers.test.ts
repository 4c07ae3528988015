import assert from "node:assert/strict";
import { tabClock } from "../../src/platform/browser/clock.ts";
import { workerClock } from "../../src/platform/edge/clock.ts";
import { serverClock } from "../../src/platform/server/clock.ts";
import { until } from "../support/until.ts";

/** Stands in for the platform's time and timers. Time stands still between timers, as in a worker. */
function fakeTime() {
  const real = { setTimeout, clearTimeout };
  const timers = new Set();
  let now = 0;
  performance.now = () => now;
  globalThis.setTimeout = (task, ms) => {
    assert.ok(ms >= 0 && ms < 2 ** 31);
    const timer = { task, at: now + ms };
    return timers.add(timer), timer;
  };
  globalThis.clearTimeout = (timer) => timers.delete(timer);
  return {
    timers,
    /** Fires the native timer, and returns the time at which that was. */
    fire() {
      const [timer, another] = timers;
      assert.equal(another, undefined);
      timers.delete(timer);
      now = timer.at;
      timer.task();
      return now;
    },
    [Symbol.dispose]: () => (Object.assign(globalThis, real), delete performance.now),
  };
}

Deno.test("timers run on time and in order, on one native timer that goes with the last of them", () => {
  using time = fakeTime();
  const clock = workerClock();
  const ran = [];
  const delays = Array.from({ length: 20_000 }, (_, i) => i * 7919 % 50);
  const cancels = delays.map((delayMs, i) => clock.after(delayMs, () => ran.push([i, clock.now()])));
  cancels.forEach((cancel, i) => i % 7 > 0 && (cancel(), cancel()));
  const cancelLast = clock.after(Infinity, assert.fail);
  while (time.fire() < 49);
  const kept = [...delays.entries()].filter(([i]) => i % 7 === 0);
  assert.deepEqual(ran, kept.sort(([, a], [, b]) => a - b));
  cancelLast();
  assert.equal(time.timers.size, 0);
});

Deno.test("a task can cancel one that is due with it, and one that it sets waits for another turn", () => {
  using time = fakeTime();
  const clock = workerClock();
  const ran = [];
  clock.soon(() => (ran.push("first"), cancel(), clock.soon(() => ran.push("next"))));
  const cancel = clock.after(0, () => ran.push("cancelled"));
  assert.deepEqual([time.fire(), ran], [0, ["first"]]);
  assert.deepEqual([time.fire(), ran], [0, ["first", "next"]]);
});

Deno.test("a timer may be longer than the platform's longest", () => {
  using time = fakeTime();
  let ranAt;
  workerClock().after(2 ** 32, () => ranAt = performance.now());
  while (time.timers.size > 0) time.fire();
  assert.equal(ranAt, 2 ** 32);
});

for (
  const [platform, make] of Object.entries({ server: () => serverClock, tab: tabClock, worker: workerClock })
) {
  Deno.test(`on a ${platform}'s clock, a task that throws holds up no other`, async () => {
    const [clock, listening, reported, ran] = [make(), new AbortController(), [], []];
    addEventListener("error", (event) => (event.preventDefault(), reported.push(event.error)), listening);
    for (const schedule of [clock.soon, (task) => clock.after(1, task)]) {
      schedule(assert.fail);
      schedule(() => schedule(() => ran.push(schedule)));
    }
    await until(() => ran.length === 2 && reported.length === 2).finally(
      () => (listening.abort(), clock.close?.()),
    );
  });
}
