/** The bodies that Consul's catalog takes. */
import { badInput, mustBe, quote, unsupported } from "../../base/errors.ts";
import { type CheckDefinition, parseCheck } from "../../registry/model/checks.ts";
import { checkText } from "../../registry/model/registration.ts";
import { ConsulFields, entriesOf, textOf } from "./fields.ts";
import { DATACENTER, isHost } from "./service.ts";

export interface CatalogEntry {
  readonly node: string;
  readonly address: string;
  readonly meta: Readonly<Record<string, string>>;
  /** A node that exists keeps its address and its meta. */
  readonly skipNodeUpdate: boolean;
  /** As an agent's API spells it. */
  readonly service?: object;
  /** By their service's id. The node's own are under `""`. */
  readonly checks: ReadonlyMap<string, CheckDefinition[]>;
}

export function parseCatalogEntry(body: unknown): CatalogEntry {
  const fields = new ConsulFields(body, "the registration");
  const node = nodeIn(fields);
  const address = fields.text("address").trim();
  if (address !== "" && !isHost(address)) {
    throw mustBe(fields.written("address"), "a host name or an IP address", address);
  }
  const meta = fields.entries("nodemeta").map((
    [key, value],
  ) => [key, textOf(value, `the meta value ${quote(key)}`)]);
  const checks = ["check", "checks"].flatMap((field) => [fields.get(field) ?? []].flat())
    .map((check) => new ConsulFields(check, "a check"));
  const byService = Map.groupBy(checks, (check) => check.text("serviceid"));
  return {
    node,
    address,
    meta: Object.fromEntries(meta),
    skipNodeUpdate: fields.get("skipnodeupdate") === true,
    service: serviceIn(fields),
    checks: new Map([...byService].map(([service, checks]) => [service, checks.map(resultOf)])),
  };
}

export function parseCatalogRemoval(body: unknown): { node: string; serviceId: string; checkId: string } {
  const fields = new ConsulFields(body, "the deregistration");
  return { node: nodeIn(fields), serviceId: fields.text("serviceid"), checkId: fields.text("checkid") };
}

function nodeIn(fields: ConsulFields): string {
  const datacenter = fields.text("datacenter") || DATACENTER;
  if (datacenter !== DATACENTER) {
    throw unsupported(`the datacenter is ${DATACENTER}, not ${quote(datacenter)}`);
  }
  const node = checkText(fields.text("node"), fields.written("Node"));
  if (node === "") throw badInput(`the body needs a ${fields.written("Node")}`);
  return node;
}

/** The catalog calls a service's name `Service`. Its checks stand beside it, never in it. */
function serviceIn(fields: ConsulFields): object | undefined {
  const given = fields.get("service");
  if (given === undefined || given === null) return undefined;
  const Name = new ConsulFields(given, fields.written("service")).text("service");
  return { ...Object.fromEntries(entriesOf(given, "a service")), ...(Name && { Name }) };
}

/** The catalog runs no checks. Whoever registers one also registers its next status. */
function resultOf(fields: ConsulFields, at: number): CheckDefinition {
  const id = fields.text("checkid") || fields.text("name");
  if (id === "") {
    throw badInput(`a check needs a ${fields.written("CheckID")} or a ${fields.written("Name")}`);
  }
  const definition = {
    id,
    name: fields.text("name"),
    fixed: true,
    standalone: true,
    status: fields.text("status") || "critical",
    output: fields.text("output"),
  };
  return parseCheck(definition, at, (field) => fields.written(field)) as CheckDefinition;
}
