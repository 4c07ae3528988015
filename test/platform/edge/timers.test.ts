import assert from "node:assert/strict";
import { Cluster } from "../../support/cluster.ts";
import { namesIn } from "../../support/readers.ts";
import { until } from "../../support/until.ts";
import { startEdge } from "./support.ts";

Deno.test("an edge peer runs 6,000 health checks, though workerd allows only 10,000 timers", async () => {
  await using cluster = await Cluster.of(0);
  const edge = await startEdge(cluster);
  // Each has two timers: one for its report, and one for its removal.
  const checks = Array(8).fill({ ttl: "1h", removeAfter: "1h" });
  await edge.register(Array.from({ length: 750 }, (_, i) => ({ name: `checked/${i}`, checks })));
  await edge.register([{
    name: "brief",
    checks: [{ ttl: "100ms", status: "passing", removeAfter: "100ms" }],
  }]);
  await until(async () => (await edge.find({ name: "brief", critical: true })).records.length === 0);

  await edge.request("PUT", "/api/health", { name: "checked/749" });
  assert.deepEqual(namesIn(await edge.find({ prefix: "" })), ["checked/749"]);
  assert.doesNotMatch(edge.output.stderr, / error /);
});
