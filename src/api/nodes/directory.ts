import { keyOf } from "../../../actors/labels.ts";
import { orNull, type WaitOptions } from "../../base/retry.ts";
import { NODE_ATTRIBUTE } from "../../formats/consul/service.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Selection, ServiceRecord } from "../../registry/model/query.ts";
import { DEFAULT_STALE_MS, findAll, freshened, hostOfMember } from "../instances.ts";
import { isNodeRecord, NODE_PREFIX, nodeKeyOf, nodeRecordName } from "./node-records.ts";

export interface Node {
  readonly name: string;
  readonly address: string;
  readonly meta: Readonly<Record<string, string>>;
  /** The peer that it is, or that speaks for it. */
  readonly owner: string;
  readonly isExternal: boolean;
  /** Has its checks and its maintenance. */
  readonly record?: ServiceRecord;
}

export const NODE_RECORDS = { prefix: NODE_PREFIX, critical: true };
const MOST_READ_BY_NAME = 64;

/** The nodes, as the members and the nodes' records show them at one moment. */
export class Directory {
  readonly #records: ReadonlyMap<string, ServiceRecord>;
  readonly #nodes = new Map<string, Node>();

  constructor(private readonly peer: Peer, records: readonly ServiceRecord[]) {
    this.#records = new Map(
      records.filter(isNodeRecord).map((record) => [placeOf(record.owner, keyOf(record.name)), record]),
    );
  }

  /** Of all nodes. A view will do while their home is silent. */
  static async read(peer: Peer, options?: WaitOptions): Promise<Directory> {
    return new Directory(
      peer,
      (await findAll(peer, { ...NODE_RECORDS, stale: DEFAULT_STALE_MS }, options)).records,
    );
  }

  /**
   * Of these services' nodes. Unless they are `needed`, their records are done without while their home is silent.
   * That cannot hide that a node is unwell: its services say so themselves.
   */
  static async around(
    peer: Peer,
    services: readonly ServiceRecord[],
    { needed, stale }: { readonly needed: boolean; readonly stale: boolean },
  ): Promise<Directory> {
    const names = [...new Set(services.map(nodeKeyOf))];
    const selections = names.length > MOST_READ_BY_NAME
      ? [NODE_RECORDS]
      : names.map((name) => ({ name, critical: true }));
    const options = needed ? undefined : { timeoutMs: peer.core.context.periodMs };
    const read = async (selection: Selection): Promise<ServiceRecord[]> => {
      const found = await findAll(peer, { ...selection, stale: DEFAULT_STALE_MS }, options);
      return (found.age && !stale ? await freshened(peer, selection, found) : found).records;
    };
    const found = await Promise.all(
      selections.map((selection) => needed ? read(selection) : read(selection).catch(orNull)),
    );
    return new Directory(peer, found.flatMap((records) => records ?? []));
  }

  /** The live members, and then the external nodes. */
  all(): Node[] {
    const members = this.peer.core.overlay.members.live().map(({ id }) => id).sort();
    const external = [...this.#records.values()]
      .filter(({ name, owner, endpoint }) => endpoint !== null && name !== nodeRecordName(owner));
    return [
      ...members.map((member) => this.member(member)),
      ...external.map(({ owner, name }) => this.of({ owner, attrs: { [NODE_ATTRIBUTE]: nameIn(name) } })),
    ];
  }

  /** By its name in any letter case, or a member by its id. */
  named(wanted: string): Node | undefined {
    return this.all().find(({ name, owner, isExternal }) =>
      keyOf(name) === keyOf(wanted) || (!isExternal && owner === wanted)
    );
  }

  member(id: string): Node {
    return this.of({ owner: id, attrs: {} });
  }

  /** The same object for every service of one node. */
  of(service: Pick<ServiceRecord, "owner" | "attrs">): Node {
    const place = placeOf(service.owner, nodeKeyOf(service));
    if (!this.#nodes.has(place)) this.#nodes.set(place, this.#describe(service, this.#records.get(place)));
    return this.#nodes.get(place)!;
  }

  #describe(
    { owner, attrs }: Pick<ServiceRecord, "owner" | "attrs">,
    record: ServiceRecord | undefined,
  ): Node {
    const node = String(attrs[NODE_ATTRIBUTE] ?? owner);
    const meta = Object.fromEntries(
      Object.entries(record?.attrs ?? {}).map(([key, value]) => [key, String(value)]),
    );
    const known = { meta, owner, record };
    if (node !== owner) {
      return {
        ...known,
        name: record ? nameIn(record.name) : node,
        address: record?.endpoint ?? "",
        isExternal: true,
      };
    }
    const name = this.peer.core.overlay.members.get(owner)?.name ?? owner;
    return { ...known, name, address: hostOfMember(this.peer, owner), isExternal: false };
  }
}

function placeOf(owner: string, key: string): string {
  return `${owner}\0${key}`;
}

function nameIn(recordName: string): string {
  return recordName.slice(NODE_PREFIX.length);
}
