import { type Context, Hono } from "hono";
import type { Log } from "../../base/ports.ts";
import { joinEndpoint, splitEndpoint } from "../../formats/consul/service.ts";
import type { ApiEnv } from "../access.ts";
import type { NodeHealth } from "../nodes/node-health.ts";
import { checkRoutes } from "./agent/checks.ts";
import { agentReadRoutes } from "./agent/reads.ts";
import { serviceRoutes } from "./agent/services.ts";
import { catalogRoutes } from "./catalog/catalog.ts";
import { externalRoutes } from "./catalog/external.ts";
import { logRefusals, refuseOtherScopes, refuseRoute } from "./refusals.ts";

/** Consul's discovery API. */
export function consulRoutes(nodeHealth: NodeHealth, log: Log): Hono<ApiEnv> {
  return new Hono<ApiEnv>()
    .use(logRefusals(log), refuseOtherScopes)
    .put("*", async (_, next) => {
      const before = nodeHealth.settled;
      await next();
      // A change to a node is done once its services show it.
      if (nodeHealth.settled !== before) await nodeHealth.settled;
    })
    .route("/agent", agentReadRoutes())
    .route("/agent", serviceRoutes())
    .route("/agent/check", checkRoutes())
    .route("/catalog", externalRoutes())
    .route("/", catalogRoutes())
    // Clients ask for a leader to learn whether the cluster is up. Any peer that answers will do.
    .get("/status/leader", (c) => c.json(hostAndPort(c.req.url)))
    .get("/status/peers", (c) => c.json([c.req.url, ...addressesOfOthers(c)].map(hostAndPort)))
    .all("*", ({ req }) => refuseRoute(req.method, req.path));
}

function addressesOfOthers(c: Context<ApiEnv>): string[] {
  return c.get("access").toRead().core.overlay.members.liveOthers().flatMap(({ address }) => address ?? []);
}

function hostAndPort(url: string): string | null {
  const { address, port } = splitEndpoint(url);
  return joinEndpoint(address, port);
}
