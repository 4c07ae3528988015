import { CoppiceError, quote } from "../../base/errors.ts";
import type { CheckDefinition } from "../../registry/model/checks.ts";
import type { Collector, Draft } from "../collector.ts";
import { chosenName, foldHeading } from "../fields.ts";
import { atLine } from "../problems.ts";
import { isObject, LINE, type ObjectValue, type Value } from "../value.ts";
import { checkDefinitionOf } from "./check.ts";
import { foldField } from "./fields.ts";
import { type ConsulNode, fieldOf } from "./saved-answers.ts";
import { parseServiceDefinition, registrationOf } from "./service.ts";

export const IMPORTED_FIELDS = [
  "name",
  "id",
  "address",
  "port",
  "tags",
  "meta",
  "weights",
  "check",
  "checks",
];

interface Service {
  readonly line: number;
  readonly draft: Draft;
  readonly checks: CheckDefinition[];
}

/** A file's Consul services. They wait for its end, since a check may stand anywhere and name its service. */
export class ConsulServices {
  readonly #services: Service[] = [];
  /** By node and id. */
  readonly #byId = new Map<string, Service>();
  readonly #checks: { readonly line: number; readonly node: string; readonly check: ObjectValue }[] = [];

  constructor(readonly records: Collector, readonly nameColumn?: string) {}

  /** `timeoutMs` is for checks that give none, where Consul's own default does not apply. */
  add(node: ConsulNode, line: number, timeoutMs?: number): void {
    for (const service of node.services) this.#addService(service, node, service[LINE] ?? line, timeoutMs);
    for (const check of node.checks) {
      this.#checks.push({ line: check[LINE] ?? line, node: node.name ?? "", check });
    }
  }

  finish(): void {
    for (const { line, node, check } of this.#checks) this.#attach(check, node, line);
    for (const { line, draft, checks } of this.#services) this.records.add(line, { ...draft, checks });
  }

  #addService(given: ObjectValue, node: ConsulNode, line: number, timeoutMs?: number): void {
    const meta = fieldOf(given, "meta");
    const chosen = this.nameColumn &&
      chosenName({ ...(isObject(meta) && meta), node: node.name, ...given }, this.nameColumn);
    const definition = {
      ...(!fieldOf(given, "name") && { name: chosen ?? this.records.fallbackName }),
      ...Object.fromEntries(
        Object.entries(given).filter(([, value]) => !isUnset(value)).map((
          [field, value],
        ) => [field.trim(), value]),
      ),
      ...(!fieldOf(given, "address") && { Address: node.address }),
    };
    const { service, checks } = atLine(line, () => parseServiceDefinition(definition));
    const { id, ...draft } = atLine(line, () => registrationOf(service));
    const name = this.nameColumn === undefined ? draft.name : chosen;
    // Every node may use the same id, and here they all get one owner.
    const idField = fieldOf(given, "id") && node.name === undefined ? "id" : "defaultId";
    const added: Service = { line, draft: { ...draft, name, [idField]: id }, checks: [] };
    for (const check of checks) this.#addCheck(added, check, line, timeoutMs);
    this.#services.push(added);
    this.#byId.set(`${node.name ?? ""}\0${id}`, added);
    for (const field of Object.keys(definition).map(foldHeading)) {
      if (!IMPORTED_FIELDS.includes(field)) {
        this.records.remark(line, `services whose ${quote(field)} was not imported`);
      }
    }
  }

  #attach(check: ObjectValue, node: string, line: number): void {
    const id = String(fieldOf(check, "serviceid") ?? "");
    const service = this.#byId.get(`${node}\0${id}`);
    const nested = fieldOf(check, "definition");
    const definition = isObject(nested) ? { ...check, ...nested } : check;
    const status = fieldOf(check, "status");
    const leaveOut = (why: string): void => this.records.remark(line, `checks left out (${why})`);
    // An answer has each check's result, but seldom says how to repeat it.
    if (status && fieldOf(check, "checkid") && Object.entries(definition).every(isResultField)) {
      leaveOut(`the file has only their result, ${quote(String(status))}`);
    } else if (id === "") leaveOut("they have no service_id; register a node's checks with its peer");
    else if (!service) leaveOut(`no service in the file has the id ${quote(id)}`);
    else this.#addCheck(service, definition, line);
  }

  /** A check that cannot be run is left out with a remark. Its service is still worth having. */
  #addCheck({ checks }: Service, check: object, line: number, timeoutMs?: number): void {
    atLine(line, () => {
      try {
        const definition = checkDefinitionOf(check, checks.length, timeoutMs);
        if (definition) checks.push(definition);
      } catch (error) {
        if (!(error instanceof CoppiceError) || error.code !== "unsupported") throw error;
        this.records.remark(line, `checks left out (${error.message})`);
      }
    });
  }
}

function isResultField([field, value]: [string, Value]): boolean {
  return !value || !["http", "tcp", "grpc", "ttl"].includes(foldField(field));
}

/** Answers spell out the fields that were never set. */
function isUnset(value: Value): boolean {
  return value === null || value === "" || (isObject(value) && Object.keys(value).length === 0);
}
