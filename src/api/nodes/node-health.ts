import { type Check, type HeldRecord, type RecordRef, statusOf, withChecks } from "../../../actors/record.ts";
import { quote } from "../../base/errors.ts";
import type { HostingPeer } from "../../peer/hosting-peer.ts";
import { amendAll } from "../../registry/owner/amend-all.ts";
import { isNodeRecord, nodeKeyOf } from "./node-records.ts";

/**
 * While one of a peer's nodes is unwell, each service on it has a check that says so. So every kind of reader passes
 * those services over, a released peer too, and none has to look up their node.
 */
export class NodeHealth {
  /** What the services of each unwell node inherit, by the key of its record. */
  readonly #unwell = new Map<string, Check>();
  #settled: Promise<unknown> = Promise.resolve();

  constructor(private readonly core: Pick<HostingPeer, "context" | "owner">) {
    const { context: { id }, owner } = core;
    owner.inherit = (record) => this.#inheriting(record);
    owner.entered.on((ref, record) => ref.owner === id && this.#follow(ref, record));
    const stored = owner.records(id);
    for (const record of stored.filter(isNodeRecord)) this.#note(record, record);
    this.#passOn(stored);
  }

  /** Resolves once every peer sees what the changes so far mean for the services. */
  get settled(): Promise<unknown> {
    return this.#settled;
  }

  #follow(ref: RecordRef, record: HeldRecord | undefined): void {
    // Its node may have changed while it was on its way to the store.
    if (!isNodeRecord({ name: ref.key, id: ref.id })) return record && this.#passOn([record]);
    if (this.#note(ref, record)) this.#passOn(this.core.owner.records(ref.owner));
  }

  /** Says whether that is news. */
  #note({ key }: RecordRef, node: HeldRecord | undefined): boolean {
    const check = node && summaryOf(node);
    if (areAlike(check, this.#unwell.get(key))) return false;
    if (check) this.#unwell.set(key, check);
    else this.#unwell.delete(key);
    return true;
  }

  #passOn(records: readonly HeldRecord[]): void {
    const behind = records.filter((record) => this.#inheriting(record) !== record);
    if (behind.length === 0) return;
    const { context: { clock }, owner } = this.core;
    const amend = () => amendAll(owner, behind, (record) => this.#inheriting(record), { isFact: true });
    // Never from within the change that caused it.
    this.#settled = Promise.allSettled([this.#settled]).then(amend);
    clock.spawn(this.#settled);
  }

  /** The very same record, if it is right as it is. */
  #inheriting(record: HeldRecord): HeldRecord {
    const has = record.checks?.find(({ inherited }) => inherited);
    const isLiable = this.#unwell.size > 0 && record.owner === this.core.context.id && !isNodeRecord(record);
    const due = isLiable ? this.#unwell.get(nodeKeyOf(record)) : undefined;
    if (areAlike(has, due)) return record;
    return withChecks(record, [
      ...(record.checks ?? []).filter((check) => check !== has),
      ...due ? [due] : [],
    ]);
  }
}

function summaryOf(node: HeldRecord): Check | undefined {
  const status = statusOf(node);
  if (status === "passing") return undefined;
  const output = node.maintenance === undefined
    ? `the node's check ${quote(node.checks!.find((check) => check.status === status)!.id)} is ${status}`
    : "the node is in maintenance";
  // No check that is registered can have this id.
  return { id: "", fixed: true, inherited: true, status, output };
}

function areAlike(a: Check | undefined, b: Check | undefined): boolean {
  return a?.status === b?.status && a?.output === b?.output;
}
