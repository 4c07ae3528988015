import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { World } from "../../scripts/fuzz/world.ts";
import { ownerOf } from "../../src/lab/internals.ts";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

/** Registers records with a handler each, and returns the way to count the handlers that are still held. */
async function offer(world, peer, prefix, count, fields = {}) {
  const offers = Array.from(
    { length: count },
    (_, i) => ({ name: `${prefix}/${i}`, onConnect() {}, ...fields }),
  );
  const handlers = offers.map(({ onConnect }) => new WeakRef(onConnect));
  const refusal = await world.time.finish(peer.register(offers.splice(0)).then(() => {}, ({ code }) => code));
  return { refusal, heldAfter: heldAmong.bind(null, world, handlers) };
}

async function heldAmong(world, handlers, afterMs) {
  await world.time.run(afterMs);
  collectGarbage();
  return handlers.filter((handler) => handler.deref()).length;
}

for (const [who, join] of [["a member", "join"], ["a guest", "joinAsGuest"]]) {
  Deno.test(`the onConnect of ${who}`, async ({ step }) => {
    const world = new World();
    const [caller, peer] = [await world.join(), await world[join]()];
    const finish = (work) => world.time.finish(work);
    const lasting = await offer(world, peer, "lasting", 250);

    await step("is freed once its record's ttl runs out, and not before", async () => {
      const { heldAfter } = await offer(world, peer, "brief", 300, { ttl: "5s" });
      assert.deepEqual([await heldAfter(3000), await heldAfter(4000)], [300, 0]);
    });

    await step("is freed once its record is withdrawn, in whichever way", async () => {
      const { heldAfter } = await offer(world, peer, "withdrawn", 2);
      await finish(peer.deregister("withdrawn/0"));
      await finish(ownerOf(peer).withdraw(peer.id, ownerOf(peer).records(peer.id, "withdrawn/1")));
      assert.equal(await heldAfter(2000), 0);
    });

    await step("is not kept if its record is refused, and does not replace the one before it", async () => {
      await finish(peer.register({ name: "refused/0", onConnect: (channel) => channel.send("the first") }));
      const { refusal, heldAfter } = await offer(world, peer, "refused", 2, {
        checks: [{ tcp: "127.0.0.1:1" }],
      });
      assert.deepEqual([refusal, await heldAfter(2000)], ["unsupported", 0]);
      const channel = await finish(caller.connect({ name: "refused/0", id: "refused/0", owner: peer.id }));
      assert.equal((await finish(channel[Symbol.asyncIterator]().next())).value, "the first");
    });

    await step("is held for as long as its record is, and freed when the peer closes", async () => {
      assert.equal(await lasting.heldAfter(2000), 250);
      await finish(peer.close());
      assert.equal(await lasting.heldAfter(1), 0);
    });
  });
}
