import assert from "node:assert/strict";
import { createRevocation } from "../../../src/auth/overlay-key.ts";
import { unsupported } from "../../../src/base/errors.ts";
import { attachmentOf, callsOf, credentialsOf } from "../../../src/lab/internals.ts";
import { giveOrder } from "../../../src/peer/orders/give.ts";
import { ORDER, subjectOf, TICKET } from "../../../src/peer/orders/protocol.ts";
import { startKeyed } from "../../api/gate/support.ts";
import { apiAt } from "../../support/api.ts";
import { loadedOverlay } from "../../support/simulated.ts";
import { PATIENCE_MS, until } from "../../support/until.ts";

const timeoutMs = PATIENCE_MS / 2;

for (const keyed of [false, true]) {
  Deno.test(`any member changes a member's or a guest's records, ${keyed ? "with" : "without"} a key`, async () => {
    const { sim, run } = await loadedOverlay(3, 10, { keyed });
    const { peer: guest } = await run(sim.startGuest());
    const gateway = sim.sites.find(({ id }) => id === attachmentOf(guest).gateway);
    const [asker, member] = sim.peers.filter((peer) => peer !== gateway.peer);
    const offers = [{ name: "web", id: "a", linger: "1h" }, { name: "web", id: "b", linger: "1h" }];
    for (const owner of [member, guest]) await run(owner.register(offers));
    const order = (owner, action, more) =>
      run(giveOrder(asker.core, owner, { action, name: "WEB", ...more }));
    const held = async ({ id: wanted }) =>
      (await run(asker.find({ name: "web", critical: true }))).records.filter(({ owner }) => owner === wanted)
        .map(({ id, maintenance }) => `${id} ${maintenance}`);

    assert.equal(await order("*", "start-maintenance", { id: "a", reason: "disk" }), 2);
    await run(guest.register(offers));
    await run(sim.close(gateway));
    await sim.runPeriods(10);
    for (const owner of [member, guest]) assert.deepEqual(await held(owner), ["a disk", "b undefined"]);

    assert.equal(await order(guest.id, "end-maintenance"), 2);
    assert.deepEqual(await held(guest), ["a undefined", "b undefined"]);
    assert.equal(await order(guest.id, "withdraw", { id: "b" }), 1);
    assert.equal(await order(member.core.overlay.members.self.name, "withdraw"), 2);
    assert.equal(await order("nobody", "withdraw"), 0);
    await sim.runPeriods(5);
    assert.deepEqual([await held(member), await held(guest)], [[], ["a undefined"]]);
    assert.deepEqual(sim.errors, []);
  });
}

Deno.test("an owner that is stopped or too old is named, and the others still obey", async () => {
  const { sim, run } = await loadedOverlay(4, 10, { durable: true });
  const [asker, stopped, old, willing] = sim.peers;
  for (const owner of [stopped, old, willing]) await run(owner.register({ name: "web" }));
  await run(sim.close(sim.sites[1]));
  await sim.runPeriods(3);
  callsOf(old).serve(TICKET, () => Promise.reject(unsupported("it does not know the call")));
  const withdraw = (owner) => run(giveOrder(asker.core, owner, { action: "withdraw", name: "web" }));
  await assert.rejects(withdraw(stopped.id), {
    code: "unreachable",
    message: /is not running.*coppice forget/,
  });
  await assert.rejects(withdraw(old.id), { code: "unsupported", message: /too old.*upgrade it/ });
  await assert.rejects(withdraw("*"), /1 other owner failed too; 1 record of other owners changed/);
});

Deno.test("the owner checks an order itself", async ({ step }) => {
  await using keyed = await startKeyed();
  const { overlay, invite } = keyed;
  const [owner, full] = overlay.peers;
  const confined = await overlay.join({ token: invite(["host", "write"], { prefixes: ["app/"] }) });
  await owner.register([{ name: "db" }, { name: "app/x" }]);
  const names = () => owner.core.owner.records(owner.id).map(({ name }) => name);
  const order = { action: "withdraw", name: "db" };
  const address = { owner: owner.id, timeoutMs };
  const signedBy = async (signer, lastsMs = timeoutMs) => {
    const ticket = await callsOf(confined).call(
      owner.id,
      TICKET,
      { ...address, timeoutMs: lastsMs },
      timeoutMs,
    );
    const attestation = credentialsOf(signer).attest("caller", subjectOf(owner.id, ticket, order));
    return { ...address, order, ticket, attestation };
  };
  const send = (signed) => callsOf(confined).call(owner.id, ORDER, signed, timeoutMs);

  await step("the bearer and the asked peer both need the right", async () => {
    for (const [peer, rights] of [[full, ["read"]], [confined, ["write"]]]) {
      const { request } = apiAt(await keyed.front(peer), invite(rights));
      await assert.rejects(request("DELETE", "/api/records", { name: "db", owner: "*" }), { status: 403 });
      await assert.rejects(request("PUT", "/api/maintenance", { name: "db", owner: "*" }), { status: 403 });
    }
  });

  await step("it takes a peer's word for no more than that peer's token allows", async () => {
    await assert.rejects(giveOrder(confined.core, owner.id, order, { timeoutMs }), { code: "forbidden" });
    assert.equal(await giveOrder(confined.core, owner.id, { ...order, name: "app/x" }, { timeoutMs }), 1);
    assert.deepEqual(names(), ["db"]);
  });

  await step("one that is unsigned, altered, late or repeated changes nothing", async () => {
    const signed = await signedBy(full);
    await assert.rejects(send({ ...signed, attestation: undefined }), { code: "unauthorized" });
    await assert.rejects(send({ ...signed, order: { ...order, id: "db" } }), { code: "unauthorized" });
    await assert.rejects(send(await signedBy(full, 0)), /too late/);
    assert.equal(await send(signed), 1);
    await owner.register({ name: "db" });
    await assert.rejects(send(signed), /second time/);
    assert.deepEqual(names(), ["db"]);
  });

  await step("nor does one whose signer's token was revoked", async () => {
    const other = await overlay.join({ token: invite(["host", "write"]) });
    const signed = await signedBy(other);
    await other.close();
    owner.revoke(createRevocation(keyed.key, other.grant.id));
    await assert.rejects(send(signed), /revoked/);
  });

  await step("without an owner, the routes mean the asked peer's records", async () => {
    const { request } = apiAt(await keyed.front(full), invite(["write"]));
    assert.deepEqual(await request("DELETE", "/api/records", { name: "db" }), { removed: 0 });
    await assert.rejects(request("PUT", "/api/maintenance", { name: "db" }), { status: 404 });
    await until(() => full.status.get().ready);
    assert.deepEqual(await request("DELETE", "/api/records", { name: "db", owner: owner.id }), {
      removed: 1,
    });
  });
});
