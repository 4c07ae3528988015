import type { Stage } from "../../lab/scenarios/stage.ts";
import { WORKLOAD_ID } from "../../peer/chaos/observe.ts";
import { serverClock } from "../../platform/server/clock.ts";
import type { ApiClient } from "../client.ts";

/** A live overlay, through a peer's HTTP API. */
export function stageBehind(client: ApiClient): Stage {
  return {
    where: "live",
    clock: serverClock,
    observe: () => client.get("/api/chaos/observation"),
    find: (query, timeoutMs) =>
      client.get("/api/records", { ...query, timeout: timeoutMs && `${timeoutMs}ms` }),
    register: (records) => client.post("/api/records", records),
    withdraw: (name) => client.request("DELETE", "/api/records", { query: { name, id: WORKLOAD_ID } }),
    willing: () => client.get("/api/chaos"),
    strike: (fault) => client.post("/api/chaos", fault),
    hold: (forMs) => client.post("/api/chaos/hold", { for: forMs }),
    stop: () => client.post("/api/chaos/stop"),
  };
}
