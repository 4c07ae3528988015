import assert from "node:assert/strict";
import { World } from "../../../scripts/fuzz/world.ts";
import { createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { SimulatedDisk } from "../../../src/lab/sim/disk.ts";

for (const [kind, keys] of [["keyless", []], ["keyed", [createOverlayKey()]]]) {
  Deno.test(`forgetting an owner in a ${kind} overlay`, async ({ step }) => {
    const world = new World({ keys });
    const finish = (work) => world.time.finish(work);
    const disk = new SimulatedDisk();
    const [home, operator] = [await world.join(), await world.join()];
    const [member, guest] = [await world.join({ name: "old-box", disk }), await world.joinAsGuest()];
    const lasting = (name) => ({ name, linger: "30d", attrs: { os: "linux" } });
    await finish(member.register(["member/1", "member/2"].map(lasting)));
    await finish(guest.register(lasting("guest/1")));
    await finish(operator.register(lasting("kept")));
    const names = async (query) => (await finish(operator.find(query))).records.map(({ name }) => name);

    await step("is refused while it is there, or if there is no such owner", async () => {
      for (const owner of ["old-box", member.id, guest.id]) {
        await assert.rejects(finish(operator.forget(owner)), {
          code: "bad_input",
          message: /still in the overlay/,
        });
      }
      for (const owner of ["nobody", "No Body"]) {
        await assert.rejects(finish(operator.forget(owner)), { code: "not_found" });
      }
      assert.equal((await names()).length, 4);
    });

    await step("drops a dead member's records by its name, and a guest's by its id", async () => {
      world.crash(member);
      world.crash(guest);
      await world.time.run(10_000);
      assert.deepEqual([(await names()).length, operator.status.get().unreachable], [4, 1]);
      assert.deepEqual([await finish(operator.forget("old-box")), await finish(operator.forget(guest.id))], [
        2,
        1,
      ]);
      assert.deepEqual([await names(), await names({ where: ["os=linux"] })], [["kept"], ["kept"]]);
      await world.until(() => [home, operator].every(({ status }) => status.get().unreachable === 0));
    });

    await step("leaves no copy to bring them back", async () => {
      world.crash(home);
      await world.time.run(10_000);
      assert.deepEqual(await names(), ["kept"]);
    });

    await step("does not keep it from coming back", async () => {
      await world.join({ disk });
      assert.deepEqual(await names(), ["kept", "member/1", "member/2"]);
    });
    assert.deepEqual(world.errors, []);
  });
}
