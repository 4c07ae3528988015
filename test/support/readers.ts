import assert from "node:assert/strict";
import { sleep } from "./until.ts";

export const namesIn = (answer) => answer.records.map(({ name }) => name);
export const sorted = (names) => [...names].sort();

/** Keeps asking until it is stopped. `stop` throws what the first bad answer threw, or if nothing was asked. */
export function keepAsking(ask, everyMs = 10) {
  let asked = 0;
  let stopping = false;
  const loop = (async () => {
    for (; !stopping; await sleep(everyMs)) await ask(asked++);
  })();
  loop.catch(() => {});
  const stop = async () => {
    stopping = true;
    await loop;
    assert.ok(asked > 0);
  };
  return { stop, [Symbol.asyncDispose]: stop };
}
