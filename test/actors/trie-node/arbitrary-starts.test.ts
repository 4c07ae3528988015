import assert from "node:assert/strict";
import { arbitraryStart, smallArbitraryStart } from "../../../src/lab/sim/arbitrary-start.ts";
import { someNames } from "../../support/names.ts";

Deno.test("300 arbitrary starts settle, and then stay unchanged", async () => {
  for (let seed = 1; seed <= 300; seed++) {
    const { complaints, periods } = await smallArbitraryStart(seed);
    assert.deepEqual(complaints, [], `seed ${seed}`);
    assert.ok(periods <= 10, `seed ${seed} took ${periods} periods`);
  }
});

Deno.test("an arbitrary start of a thousand nodes on eight peers settles within ten periods", async () => {
  const { complaints, periods, nodes } = await arbitraryStart(1, 8, someNames(900));
  assert.deepEqual(complaints, []);
  assert.ok(nodes > 800 && periods > 1 && periods <= 10, `${nodes} nodes took ${periods} periods`);
});
