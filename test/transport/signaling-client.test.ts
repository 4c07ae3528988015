import assert from "node:assert/strict";
import { World } from "../../scripts/fuzz/world.ts";

Deno.test("members and guests log the loss and the return of signaling, once each", async () => {
  const world = new World();
  const peers = [await world.join(), await world.joinAsGuest()];
  world.stopSignaling();
  await world.time.run(5000);
  world.startSignaling();
  await world.time.run(12_000);
  for (const peer of peers) {
    await world.time.finish(peer.close());
    const lines = world.log.filter(({ by, event }) => by === peer.id && event.startsWith("signaling"));
    assert.deepEqual(lines.map(({ level, event, url }) => [level, event, url]), [
      ["warn", "signaling lost", "http://signaling"],
      ["info", "signaling is back", "http://signaling"],
    ]);
  }
});
