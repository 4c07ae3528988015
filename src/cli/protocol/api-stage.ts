import { setTimeout as sleep } from "node:timers/promises";
import type { MemberOffers, Stage } from "../../kit/live/stage.ts";
import type { Strike } from "../../peer/chaos/chaos.ts";
import { type ApiClient, tooOldFor } from "../client.ts";

export function apiStage(client: ApiClient): Stage {
  return {
    offers: () => client.get<MemberOffers[]>("/api/protocols").catch(tooOldFor("protocols")),
    start: (start) => client.post("/api/protocols/start", start),
    watch: ({ name, run }, cursors) =>
      client.get("/api/protocols/news", {
        name,
        run,
        from: cursors.map(([peer, next]) => next === null ? peer : `${peer}:${next}`),
      }),
    stop: ({ name, run }, peers) => client.post("/api/protocols/stop", { name, run, peers }),
    corrupt: async (peers, prefix, seed) =>
      (await client.post<Strike>("/api/chaos", { fault: "protocol", peers, prefix, share: 1, seed })).struck,
    now: () => performance.now(),
    sleep,
  };
}
