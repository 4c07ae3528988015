import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { startOverlay } from "../../src/platform/entries/testing.ts";
import { someNames } from "../support/names.ts";

Deno.test("a peer that is home to its own large registration goes on hearing others meanwhile", async () => {
  await using overlay = await startOverlay({ peers: 1, period: "50ms" });
  const [peer] = overlay.peers;
  const { ledger } = peer.core.registry.hosted;
  let done = false;
  const registering = peer.register(someNames(4000).map((name) => ({ name })), { timeoutMs: 120_000 })
    .finally(() => done = true);

  let mostInOneTurn = 0;
  for (let before = 0; !done;) {
    await setImmediate();
    const hosted = ledger.of(peer.id).size;
    mostInOneTurn = Math.max(mostInOneTurn, hosted - before);
    before = hosted;
  }
  await registering;
  assert.ok(mostInOneTurn > 0 && mostInOneTurn <= 2000, `${mostInOneTurn} records in one turn`);
});
