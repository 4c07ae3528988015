/** Writes to /v1/agent/service. The agent is this peer, and its services are the records that it owns. */
import { type Context, Hono } from "hono";
import { badInput } from "../../../base/errors.ts";
import { checkDefinitionOf } from "../../../formats/consul/check.ts";
import { registrationOf } from "../../../formats/consul/service.ts";
import type { ApiEnv } from "../../access.ts";

import { readJson } from "../../requests.ts";
import { OwnRecords } from "../own-records.ts";
import { parsePlainService } from "../refusals.ts";
import { numberedCheckId } from "../shapes.ts";

type Call = Context<ApiEnv>;

export function serviceRoutes(): Hono<ApiEnv> {
  return new Hono<ApiEnv>()
    .put("/service/register", register)
    .put("/service/deregister/:id{.+}", async (c) => {
      const own = new OwnRecords(c.get("access"));
      await own.withdraw(own.withId(c.req.param("id")));
      return c.body(null);
    })
    .put("/service/maintenance/:id{.+}", async (c) => {
      const [own, reason] = [new OwnRecords(c.get("access")), maintenanceIn(c)];
      const records = own.existing(c.req.param("id"));
      const { health } = own.toWrite(records).core;
      await Promise.all(records.map((record) => health.setMaintenance(record, reason)));
      return c.body(null);
    })
    .put("/maintenance", async (c) => {
      const [own, reason] = [new OwnRecords(c.get("access")), maintenanceIn(c)];
      await own.changeNode((node) => own.toWriteNode().core.health.setMaintenance(node, reason));
      return c.body(null);
    });
}

async function register(c: Call): Promise<Response> {
  const { service, checks: given } = parsePlainService(await readJson(c));
  const own = new OwnRecords(c.get("access"));
  const earlier = own.withId(service.id).flatMap(({ checks = [] }) => checks);
  const [earlierIds, standaloneIds] = [earlier, earlier.filter(({ standalone }) => standalone)].map((
    checks,
  ) => checks.map(({ id }) => id));
  const checks = given.flatMap((check, at) => checkDefinitionOf(check, at) ?? []).map(
    (check, at, { length }) => {
      // One that has had its number spelled out is still the same check, and a number may be taken.
      const id = check.id ?? numberedCheckId(service.id, at, length);
      return earlierIds.includes(id) || standaloneIds.includes(String(at + 1)) ? { ...check, id } : check;
    },
  );
  await own.register({ ...registrationOf(service), checks });
  if (/^(|true|1)$/i.test(c.req.query("replace-existing-checks") ?? "no")) {
    await own.removeStandaloneChecks(service.id);
  }
  return c.body(null);
}

/** The reason, or null to end it. */
function maintenanceIn({ req }: Call): string | null {
  const enable = req.query("enable")?.toLowerCase();
  if (enable !== "true" && enable !== "false") throw badInput("enable must be true or false");
  return enable === "true" ? req.query("reason") ?? "" : null;
}
