import assert from "node:assert/strict";
import { VirtualTime } from "../../../src/lab/sim/virtual-time.ts";

Deno.test("events of one instant run in order, and those that they add wait for the promises", async () => {
  const time = new VirtualTime();
  const seen = [];
  time.after(10, () => seen.push("later"));
  time.after(5, () => {
    seen.push("first");
    time.after(0, () => seen.push("added"));
    Promise.resolve().then(() => seen.push("promise"));
    cancel();
  });
  const cancel = time.after(5, () => seen.push("cancelled"));
  time.after(5, () => seen.push("second"));
  await time.run(9);
  assert.deepEqual([seen, time.now], [["first", "second", "promise", "added"], 9]);
});
