/** What a gateway must not do again for each of its guests. */
import assert from "node:assert/strict";
import { World } from "../../../scripts/fuzz/world.ts";
import { cardOf, linksOf, membersOf, messengerOf } from "../../../src/lab/internals.ts";
import { NEWS_PER_TURN } from "../../../src/peer/guests/gateway.ts";
import { linkHello } from "../../auth/support.ts";

function countCalls(object, method) {
  const [original, counter] = [object[method].bind(object), { calls: 0 }];
  object[method] = (...args) => (counter.calls++, original(...args));
  return counter;
}

Deno.test("a period's news goes through the member table no more often for five guests than for one", async () => {
  const world = new World();
  const host = await world.join();
  const counter = countCalls(membersOf(host), "liveOthers");
  const passes = [];
  for (let i = 0; i < 5; i++) {
    await world.joinAsGuest();
    counter.calls = 0;
    host.core.gateway.sendNews();
    passes.push(counter.calls);
  }
  assert.ok(passes[0] > 0);
  assert.deepEqual(passes, Array(5).fill(passes[0]));
});

Deno.test("a guest's new link does not make its gateway go through all the others", async () => {
  const world = new World();
  const host = await world.join({ period: "1h" });
  const counter = countCalls(linksOf(host), "peers");
  (await world.dial(cardOf(host).address)).say(linkHello("guest"));
  await world.until(() => linksOf(host).to("guest"));
  assert.equal(counter.calls, 0);
});

Deno.test("a crowd's news is sent over several turns, and each guest gets it once", async () => {
  const world = new World();
  const host = await world.join({ period: "1h" });
  for (let i = 0; i < NEWS_PER_TURN + 5; i++) await world.joinAsGuest();
  const notes = countCalls(messengerOf(host), "note");
  host.core.gateway.sendNews();
  host.core.gateway.sendNews();
  assert.equal(notes.calls, NEWS_PER_TURN);
  await world.time.run(1);
  assert.equal(notes.calls, NEWS_PER_TURN + 5);
});
