import assert from "node:assert/strict";
import { createInvite, createOverlayKey } from "../../../src/auth/overlay-key.ts";
import { apiAt } from "../../support/api.ts";
import { Cluster } from "../../support/cluster.ts";
import { startService } from "../../support/fronts.ts";
import { runCli } from "../../support/run-cli.ts";
import { until } from "../../support/until.ts";

Deno.test("a check's headers and body", async ({ step }) => {
  const key = createOverlayKey();
  await using cluster = await Cluster.of(1, { key });
  await using service = startService();
  const data = cluster.folder();
  let owner = await cluster.addPeer("--data", data);
  const [other] = cluster.peers;
  const secrets = { headers: { Authorization: "hunter2" }, body: "hunter3" };
  const web = { name: "web", checks: [{ http: service.url, method: "POST", interval: "50ms", ...secrets }] };
  const recordAt = async (peer, query = {}) => (await peer.find({ name: "web", ...query })).records[0];
  const probed = async () => {
    service.requests.length = 0;
    await until(() => service.requests.length > 1);
    assert.equal(service.requests.at(-1).headers.get("authorization"), "hunter2");
  };
  await owner.register([web]);
  const shown = await until(() => recordAt(other));

  await step("reach the service, and no reader", async () => {
    await probed();
    const reader = createInvite(key, { rights: ["read"] });
    const stranger = createInvite(key, { rights: ["read", "write"], prefixes: ["db"] });
    const askers = [other, apiAt(owner.api, reader), apiAt(owner.api, stranger)];
    for (
      const answer of [
        await recordAt(owner),
        ...await Promise.all(askers.map((one) => recordAt(one, { secrets: true }))),
      ]
    ) {
      assert.deepEqual(answer, shown);
    }
    assert.doesNotMatch(
      JSON.stringify(shown) + atob(shown.checks[0].sealed.replace(/[-_]/g, "A")),
      /hunter|Authorization/,
    );
  });

  await step("are in an export through the owner, and missed in any other", async () => {
    const [whole, lacking] = await Promise.all(
      [owner, other].map(({ api }) => runCli(api, ["export"], { env: { COPPICE_TOKEN: cluster.token } })),
    );
    const { headers, body } = JSON.parse(whole.stdout)[0].checks[0];
    assert.deepEqual([{ headers, body }, /warning/.test(whole.stderr)], [secrets, false]);
    assert.doesNotMatch(lacking.stdout, /hunter|sealed/);
    assert.match(lacking.stderr, /headers and body of 1 check were left out/);
  });

  await step("stay when the record is renewed or registered as it was found", async () => {
    for (const again of [web, shown]) {
      await owner.register([again]);
      assert.deepEqual(await recordAt(other), shown);
    }
  });

  await step("take no more of a record's room than they did in the clear", async () => {
    await owner.register([{
      name: "large",
      checks: [{ ...web.checks[0], interval: "1h", body: "x".repeat(7_900) }],
    }]);
    await owner.register((await other.find({ name: "large", critical: true })).records);
  });

  await step("cannot be sent elsewhere through another name or peer", async () => {
    const refusal = { code: "bad_input", message: /sealed by another peer or for another name/ };
    await assert.rejects(owner.register([{ ...shown, name: "mine" }]), refusal);
    await assert.rejects(other.register([shown]), refusal);
  });

  await step("survive a restart", async () => {
    await owner.kill();
    owner = await cluster.addPeer("--data", data);
    await probed();
  });
});
