/** Writes to /v1/agent/check. A check that names no service is one of the node's. */
import { type Context, Hono } from "hono";
import * as v from "valibot";
import { HEALTH_STATUSES, type HealthStatus } from "../../../../actors/record.ts";
import { badInput, notFound, quote } from "../../../base/errors.ts";
import { parseInput } from "../../../base/input.ts";
import { checkDefinitionOf } from "../../../formats/consul/check.ts";
import { ConsulFields } from "../../../formats/consul/fields.ts";
import type { ApiEnv } from "../../access.ts";

import { readJson } from "../../requests.ts";
import { OwnRecords } from "../own-records.ts";

type Call = Context<ApiEnv>;

const CheckUpdate = v.object({ Status: v.picklist(HEALTH_STATUSES), Output: v.optional(v.string()) });

export function checkRoutes(): Hono<ApiEnv> {
  return new Hono<ApiEnv>()
    .put("/register", register)
    .put("/deregister/:id{.+}", async (c) => {
      await new OwnRecords(c.get("access")).removeCheck(c.req.param("id"));
      return c.body(null);
    })
    .put("/pass/:id{.+}", (c) => report(c, "passing", c.req.query("note")))
    .put("/warn/:id{.+}", (c) => report(c, "warning", c.req.query("note")))
    .put("/fail/:id{.+}", (c) => report(c, "critical", c.req.query("note")))
    .put("/update/:id{.+}", async (c) => {
      const { Status, Output } = parseInput(CheckUpdate, await readJson(c), "the update");
      return report(c, Status, Output);
    });
}

async function register(c: Call): Promise<Response> {
  const own = new OwnRecords(c.get("access"));
  const body = await readJson(c);
  const fields = new ConsulFields(body, "a check");
  if (fields.text("name") === "") throw badInput(`a check needs a ${fields.written("Name")}`);
  const definition = checkDefinitionOf(body as object, 0)!;
  const check = { ...definition, id: definition.id ?? definition.name };
  const service = fields.text("serviceid");
  if (service !== "") await own.addCheck(own.existing(service), check);
  // A node has no service to deregister.
  else await own.changeNode((node) => own.addCheck([node], { ...check, removeAfter: undefined }));
  return c.body(null);
}

async function report(c: Call, status: HealthStatus, output: string | undefined): Promise<Response> {
  const [own, id] = [new OwnRecords(c.get("access")), c.req.param("id")!];
  const matches = own.checksWithId(id);
  // Clients look for these words, and then register again.
  if (matches.length === 0) throw notFound(`Unknown check ID ${quote(id)}`);
  const { health } = own.toWrite(matches.map(({ record }) => record)).core;
  await Promise.all(matches.map(({ record, check }) => health.report(record, check.id, status, output)));
  return c.body(null);
}
