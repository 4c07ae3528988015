import { Hono } from "hono";
import { CoppiceError, quote } from "../../base/errors.ts";
import { joinEndpoint, splitEndpoint } from "../../formats/consul/service.ts";
import type { ApiEnv } from "../access.ts";
import { agentRoutes } from "./agent.ts";
import { catalogRoutes } from "./catalog.ts";
import { DATACENTER } from "./shapes.ts";

/** Parameters that would narrow an answer, with the one value of each that does not. Ignoring them would mislead. */
const ONLY_VALUES = {
  dc: DATACENTER,
  ns: "default",
  partition: "default",
  peer: "",
  filter: "",
  "node-meta": "",
};

/** Consul's discovery API. */
export function consulRoutes(): Hono<ApiEnv> {
  return new Hono<ApiEnv>()
    .use((c, next) => {
      for (const [parameter, allowed] of Object.entries(ONLY_VALUES)) {
        const given = c.req.queries(parameter)?.find((value) => value !== "" && value !== allowed);
        if (given !== undefined) throw unsupported(`${parameter}=${quote(given)}`);
      }
      return next();
    })
    .route("/agent", agentRoutes())
    .route("/", catalogRoutes())
    // Clients ask for a leader to learn whether the cluster is up. Any peer that answers will do.
    .get("/status/leader", (c) => {
      const { address, port } = splitEndpoint(c.req.url);
      return c.json(joinEndpoint(address, port));
    })
    .all("*", ({ req }) => {
      throw unsupported(`${req.method} ${quote(req.path)}`);
    });
}

/** Brief, because the npm client shows a body only if it is under 80 characters. */
function unsupported(what: string): CoppiceError {
  return new CoppiceError("unsupported", `${what} is not supported by Coppice; see docs/consul.md`);
}
