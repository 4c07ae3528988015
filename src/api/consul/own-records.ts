/** This peer's records, as Consul's writes find and change them: by node and id, not by name. */
import { keyOf } from "../../../actors/labels.ts";
import {
  type Check,
  type HeldRecord,
  type RecordRef,
  sameIdentity,
  withChecks,
  withResultOf,
} from "../../../actors/record.ts";
import { notFound, quote } from "../../base/errors.ts";
import { NODE_ATTRIBUTE } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import { type CheckDefinition, parseCheck } from "../../registry/model/checks.ts";
import { checkRoomFor, type Registration } from "../../registry/model/registration.ts";
import type { Access } from "../access.ts";
import { changeOwnNode, isNodeRecord, nodeKeyOf, nodeRecordName } from "../nodes/node-records.ts";
import { consulCheckId, ownChecks } from "./shapes.ts";

/** What one request may do with one node's records. */
export class OwnRecords {
  /** Looking a name up in order to write it must not need the right to read. */
  readonly #peer: Peer;
  readonly #nodeKey: string;

  /** `external` names the node, unless it is the peer itself. */
  constructor(private readonly access: Access, private readonly external?: string) {
    this.#peer = access.toWrite([]);
    this.#nodeKey = keyOf(nodeRecordName(external ?? this.#peer.id));
  }

  services(): HeldRecord[] {
    return this.#all().filter((record) => this.#isService(record));
  }

  /** Records of different names may share an id. */
  withId(id: string): HeldRecord[] {
    const recordId = this.#recordIdOf(id);
    return this.#all().filter((record) => record.id === recordId && this.#isService(record));
  }

  existing(id: string): HeldRecord[] {
    const records = this.withId(id);
    if (records.length > 0) return records;
    throw notFound(`Unknown service ID ${quote(id)}; ask the peer that it was registered through`);
  }

  /** Among the node's own checks and its services'. */
  checksWithId(id: string): { record: HeldRecord; check: Check }[] {
    return this.#peer.core.health.records().flatMap((record) =>
      ownChecks(record).filter((check) => consulCheckId(record, check) === id).map((check) => ({
        record,
        check,
      }))
    ).filter(({ record }) => record.key === this.#nodeKey || this.#isService(record));
  }

  /** As it is to be registered. Ids are unique only within a node, and one peer may speak for many. */
  onNode(service: Registration): Registration {
    if (this.external === undefined) return service;
    const attrs = { ...service.attrs, [NODE_ATTRIBUTE]: this.external };
    return { ...service, id: this.#recordIdOf(service.id!), attrs };
  }

  /** To Consul an id is one service, whatever it is named. */
  async register(service: Registration): Promise<void> {
    const replaced = this.withId(service.id!).filter(({ key }) => key !== keyOf(service.name));
    this.toWrite(replaced);
    await this.access.register([this.onNode(service)]);
    await this.withdraw(replaced);
  }

  async withdraw(records: readonly HeldRecord[]): Promise<void> {
    const peer = this.toWrite(records);
    await Promise.all(records.map(({ name, id }) => peer.deregister(name, { id })));
  }

  /** It takes the place of any check with its id, here or elsewhere on the node. */
  async addCheck(records: readonly HeldRecord[], definition: CheckDefinition): Promise<void> {
    const given = parseCheck({ ...definition, standalone: true }, 0);
    const { health } =
      this.toWrite([...records, ...this.checksWithId(given.id).map(({ record }) => record)]).core;
    await Promise.all(records.map((target) => {
      const check = health.admit(target, given);
      return this.#changeChecks(target, (record) => {
        const earlier = ownChecks(record).find((other) => consulCheckId(record, other) === check.id);
        const checks = [...checksWithout(record, check.id), withResultOf(earlier, check)];
        checkRoomFor(record, checks);
        return checks;
      });
    }));
    await this.removeCheck(given.id, records);
  }

  async removeCheck(id: string, spared: readonly RecordRef[] = []): Promise<void> {
    const records = this.checksWithId(id).map(({ record }) => record)
      .filter((record) => !spared.some((other) => sameIdentity(record, other)));
    this.toWrite(records);
    const remove = (target: HeldRecord) => this.#changeChecks(target, (record) => checksWithout(record, id));
    const isOwnNode = (record: HeldRecord): boolean => this.external === undefined && isNodeRecord(record);
    await Promise.all(records.map((record) => isOwnNode(record) ? this.changeNode(remove) : remove(record)));
  }

  /** Of a service's standalone checks, keeps none. */
  async removeStandaloneChecks(id: string): Promise<void> {
    const keep = (record: HeldRecord): Check[] => ownChecks(record).filter(({ standalone }) => !standalone);
    const records = this.withId(id).filter(({ checks }) => checks?.some(({ standalone }) => standalone));
    await Promise.all(records.map((target) => this.#changeChecks(target, keep)));
  }

  toWrite(records: readonly HeldRecord[]): Peer {
    return this.access.toWrite(records.map(({ name }) => name));
  }

  /** For the peer's own node, whose record exists only while there is something to say. */
  changeNode(change: (node: HeldRecord) => Promise<void>): Promise<void> {
    return changeOwnNode(this.toWriteNode(), change);
  }

  /** A node's health is that of all its services, so it has a name of its own to be granted. */
  toWriteNode(): Peer {
    return this.access.toWrite([nodeRecordName(this.external ?? this.#peer.id)]);
  }

  #changeChecks(target: HeldRecord, ownChecksFor: (record: HeldRecord) => Check[]): Promise<void> {
    return this.toWrite([target]).core.owner.amend(target, (record) => {
      const inherited = record.checks?.filter(({ inherited }) => inherited) ?? [];
      return withChecks(record, [...ownChecksFor(record), ...inherited]);
    });
  }

  #all(): HeldRecord[] {
    return this.#peer.core.owner.records(this.#peer.id);
  }

  #isService(record: HeldRecord): boolean {
    return !isNodeRecord(record) && nodeKeyOf(record) === this.#nodeKey;
  }

  #recordIdOf(id: string): string {
    return this.external === undefined ? id : `${this.external}/${id}`;
  }
}

/** If a numbered one goes, or its number is wanted as an id, the others keep the ids that Consul's clients know them by. */
function checksWithout(record: HeldRecord, id: string): Check[] {
  const checks = ownChecks(record);
  const leaving = checks.find((check) => consulCheckId(record, check) === id);
  const others = checks.filter((check) => check !== leaving);
  return (leaving && !leaving.standalone) || others.some((check) => check.id === id)
    ? others.map((check) => ({ ...check, id: consulCheckId(record, check) }))
    : others;
}
