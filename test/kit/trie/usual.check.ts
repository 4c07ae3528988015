/** What `coppice protocol check trie` does unless it is given bounds. It takes a minute or two. */
import assert from "node:assert/strict";
import { checkTrie } from "../../../src/kit/trie/check.ts";

const budget = { states: Infinity, bytes: 1e9, hasTime: () => true, watch: (batch) => batch() };

Deno.test("the rules hold", () => {
  const { holds, bounds } = checkTrie({ size: 3, settings: {} }, budget);
  assert.equal(holds, true);
  assert.equal(bounds.filter((bound) => bound.endsWith(" starts)")).length, 6);
});

const NEEDED = {
  cycle:
    "acceptChild askParent attach checkChildren countWait dropBadParent dropChild handOver moveIn organize " +
    "redirectToChild routeStrayRecords seekParent seekParentOrNewRoot takeOver",
  closure: "resetParentSilence",
  safety: "applyWrite hostFork hostLeaf sendToKeysHome",
};

for (const [violation, actions] of Object.entries(NEEDED)) {
  for (const without of actions.split(" ")) {
    Deno.test(`without ${without} they do not: ${violation}`, () => {
      assert.equal(
        checkTrie({ size: 3, settings: { without } }, budget).counterExample?.violation,
        violation,
      );
    });
  }
}
