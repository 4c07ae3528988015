import assert from "node:assert/strict";
import { createActor } from "xstate";
import { rootKeeper } from "../../actors/root-keeper.ts";

/** Gives the numbers of the events after which it founds a root. A `!` before an event says that there is one. */
function foundings(...events) {
  let hasRoot;
  const actor = createActor(rootKeeper, { input: { lacksRoot: () => !hasRoot } }).start();
  const found = [];
  for (const [i, text] of events.entries()) {
    hasRoot = text.startsWith("!");
    const listening = actor.on("foundRoot", () => found.push(i + 1));
    actor.send({ type: text.replace(/[!+]/g, ""), mayFoundRoot: text.endsWith("+") });
    listening.unsubscribe();
  }
  return found;
}

Deno.test("a root is founded on the third tick in a row without one", () => {
  assert.deepEqual(foundings("TICK", "TICK", "TICK", "!TICK", "TICK", "TICK"), [3]);
  assert.deepEqual(foundings("TICK", "TICK", "!TICK", "TICK", "TICK"), []);
});

Deno.test("it is founded at once on evidence, unless there is one", () => {
  assert.deepEqual(foundings("!ROOT_HOME_LOST", "ROOT_HOME_LOST"), [2]);
  assert.deepEqual(foundings("SEEK", "!SEEK+", "SEEK+"), [3]);
});
