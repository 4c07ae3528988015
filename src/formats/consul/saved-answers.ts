/** Saved answers of Consul's catalog, health and agent routes, as the definitions that would give them. */
import { isObject, LINE, type ObjectValue, type Value } from "../value.ts";
import { foldField } from "./fields.ts";

/** What one node has, or one agent's configuration. Ids are unique only within it. */
export interface ConsulNode {
  readonly name?: string;
  readonly address?: string;
  readonly services: readonly ObjectValue[];
  readonly checks: readonly ObjectValue[];
}

/** Of a service in an answer, and not of a row that happens to have a `Service`. */
const ANSWER_MARKS = ["Weights", "EnableTagOverride", "TaggedAddresses", "ContentHash"];
const PLAIN_FIELDS = ["ID", "Service", "Address", "Port", "Tags", "Meta"];
/** These say nothing about the service itself. */
const BOOKKEEPING = ["createindex", "modifyindex", "contenthash", "datacenter", "peername"];

/** Undefined if the object is no answer of Consul's. */
export function readAnswer(answer: ObjectValue): ConsulNode | undefined {
  const field = (name: string): Value | undefined => fieldOf(answer, name);
  const values = Object.values(answer);
  const areAll = (test: (object: ObjectValue) => boolean): boolean =>
    values.length > 0 && values.every((value) => isObject(value) && test(value));
  if (isCheckResult(answer)) return { services: [], checks: [answer] };
  if (isService(answer)) return { services: [definitionOf(answer)], checks: [] };
  // /agent/services and /agent/checks list them by id.
  if (areAll(isCheckResult)) return { services: [], checks: values.filter(isObject) };
  if (areAll(isService)) {
    return { services: values.filter(isObject).map(definitionOf), checks: [] };
  }
  // /catalog/services gives each name's tags, and always has Consul's own.
  if (Array.isArray(answer.consul) && values.every(Array.isArray)) {
    return { services: Object.entries(answer).map(([Name, Tags]) => ({ Name, Tags })), checks: [] };
  }
  if (field("node") && field("servicename") && field("serviceport") !== undefined) {
    return { ...nodeOf(answer), services: [withoutPrefix(answer)], checks: [] };
  }
  // The health routes, /catalog/node and what /catalog/register takes.
  if (!field("node") && !field("aggregatedstatus")) return undefined;
  const listed = field("services");
  const services = [field("service"), isObject(listed) ? Object.values(listed) : listed].flat().filter(
    isObject,
  );
  if (!services.some((service) => fieldOf(service, "service"))) return undefined;
  const node = field("node");
  return {
    ...nodeOf(isObject(node) ? node : answer),
    services: services.map(definitionOf),
    checks: [field("check"), field("checks")].flat().filter(isObject),
  };
}

/** `name` is folded. */
export function fieldOf(object: ObjectValue, name: string): Value | undefined {
  return Object.entries(object).find(([field]) => foldField(field) === name)?.[1];
}

function isService(value: ObjectValue): boolean {
  return typeof value.Service === "string" && "ID" in value && "Port" in value &&
    (ANSWER_MARKS.some((mark) => mark in value) ||
      Object.keys(value).every((field) => PLAIN_FIELDS.includes(field)));
}

function isCheckResult(value: ObjectValue): boolean {
  return "CheckID" in value && "ServiceID" in value && "Status" in value;
}

function nodeOf(node: ObjectValue): Pick<ConsulNode, "name" | "address"> {
  return { name: String(fieldOf(node, "node") ?? ""), address: String(fieldOf(node, "address") ?? "") };
}

/** An answer calls a service's name `Service`. */
function definitionOf(service: ObjectValue): ObjectValue {
  const entries = Object.entries(service).filter(([field]) => !BOOKKEEPING.includes(foldField(field)))
    .map(([field, value]) => [foldField(field) === "service" ? "Name" : field, value]);
  return { ...Object.fromEntries(entries), [LINE]: service[LINE] };
}

/** /catalog/service has a node's fields beside `ServiceName`, `ServicePort` and so on. */
function withoutPrefix(entry: ObjectValue): ObjectValue {
  const entries = Object.entries(entry).flatMap(([field, value]) =>
    /^service./i.test(field) ? [[field.replace(/^service_?/i, ""), value]] : []
  );
  return { ...Object.fromEntries(entries), [LINE]: entry[LINE] };
}
