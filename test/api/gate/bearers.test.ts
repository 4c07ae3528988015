import assert from "node:assert/strict";
import { createRevocation } from "../../../src/auth/overlay-key.ts";
import { until } from "../../support/until.ts";
import { ask, startKeyed } from "./support.ts";

Deno.test("revoking a bearer token drops what it registered last, even at a peer that was down", async () => {
  await using keyed = await startKeyed();
  const { key, overlay, invite } = keyed;
  const data = Deno.makeTempDirSync();
  const owner = await overlay.join({ data });
  const api = await keyed.front(owner);
  const [first, second, third] = [0, 1, 2].map(() => invite(["write"]));
  const write = async (token, route, body) =>
    assert.equal((await ask(api, route, { token, body })).status, 200);
  const untilOnly = (names) =>
    until(async () => {
      assert.deepEqual((await overlay.peers[0].find()).records.map(({ name }) => name), names);
      return true;
    });

  await write(first, "POST /api/records", [{ name: "plain" }, { name: "renewed" }]);
  await write(first, "PUT /v1/agent/service/register", { Name: "consul" });
  await write(first, "POST /api/imports?id=i", [{ name: "imported" }]);
  await write(first, "POST /api/imports/commit?id=i&staged=1");
  await write(second, "POST /api/records", [{ name: "renewed" }]);
  await write(third, "POST /api/records", [{ name: "stays" }]);
  await untilOnly(["consul", "imported", "plain", "renewed", "stays"]);

  overlay.peers[1].revoke(createRevocation(key, first));
  await untilOnly(["renewed", "stays"]);

  await owner.close();
  overlay.peers[1].revoke(createRevocation(key, second));
  const again = await overlay.join({ data });
  await untilOnly(["stays"]);
  await again.close();
  Deno.removeSync(data, { recursive: true });
});
