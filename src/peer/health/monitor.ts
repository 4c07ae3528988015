import {
  type Check,
  HEALTH_STATUSES,
  type HealthStatus,
  type HeldRecord,
  identityOf,
  type RecordRef,
  sameDefinition,
  withResultOf,
} from "../../../actors/record.ts";
import type { PeerContext } from "../../base/context.ts";
import { badInput, notFound, quote, unsupported } from "../../base/errors.ts";
import type { Probes } from "../../base/ports.ts";
import { PROBE_KINDS } from "../../registry/model/checks.ts";

import type { Owner } from "../../registry/owner/owner.ts";
import { withMaintenance } from "./maintenance.ts";
import { probe } from "./probe.ts";
import { RunningCheck } from "./running-check.ts";

/**
 * Runs the checks of a peer's own records, and writes their results onto them. It follows the owner's table, so
 * checks start and stop with their records, however those came and went.
 */
export class HealthMonitor {
  /** By the record's identity. */
  readonly #running = new Map<
    string,
    { readonly ref: RecordRef; readonly checks: readonly RunningCheck[] }
  >();
  #stopped = false;

  constructor(
    private readonly context: PeerContext,
    private readonly owner: Owner,
    private readonly probes: Probes = {},
  ) {
    owner.entered.on((ref, record) => this.#follow(ref, record));
    for (const record of owner.records(context.id)) this.#follow(record, record);
  }

  /** This peer's records that have checks. */
  records(): HeldRecord[] {
    return [...this.#running.values()].flatMap(({ ref }) => this.owner.table.get(ref) ?? []);
  }

  /** The service's own word on a check with a `ttl`. Resolves once every peer sees it. */
  async report(ref: RecordRef, checkId: string, status: HealthStatus, output = ""): Promise<void> {
    const running = this.#running.get(identityOf(ref))?.checks.find(({ check }) => check.id === checkId);
    if (!running) throw notFound(`${quote(ref.key)} has no check ${quote(checkId)}`);
    if (running.check.ttl === undefined) {
      throw badInput(`the check ${quote(checkId)} has no ttl, so only its probe sets it`);
    }
    const before = running.check.status;
    running.report({ status, output });
    if (status !== before) this.#logChange(ref, running.check);
    await this.#publish(ref);
  }

  /** The same for every check with a `ttl` that these records have. */
  async reportToAll(refs: readonly RecordRef[], status: HealthStatus, output?: string): Promise<void> {
    if (!HEALTH_STATUSES.includes(status)) {
      throw badInput(`the status must be one of ${HEALTH_STATUSES.join(", ")}`);
    }
    const reports = refs.flatMap((ref) =>
      (this.#running.get(identityOf(ref))?.checks ?? []).filter(({ check }) => check.ttl !== undefined)
        .map(({ check }) => this.report(ref, check.id, status, output))
    );
    if (reports.length === 0) {
      throw notFound("the record has no TTL check, or has been withdrawn");
    }
    await Promise.all(reports);
  }

  /** Takes a record out of service, or with null puts it back. */
  setMaintenance(ref: RecordRef, reason: string | null): Promise<void> {
    return this.owner.amend(ref, withMaintenance(reason));
  }

  stop(): void {
    this.#stopped = true;
    for (const { checks } of this.#running.values()) for (const running of checks) running.stop();
  }

  /** The check as a record holds it. Throws if it cannot be run here. */
  admit({ key, name }: Pick<HeldRecord, "key" | "name">, check: Check): Check {
    const { probes } = this;
    const kind = PROBE_KINDS.find((kind) => check[kind] && !probes[kind]);
    const lacksTls = (check.tlsSkipVerify || check.tlsServerName) && !probes.setsTls;
    if (!kind && !lacksTls) return probes.sealer?.seal(key, check) ?? check;
    const advice = "Register it through a server peer, or give it a ttl instead";
    const cause = `this peer cannot ${kind ? `make ${kind.toUpperCase()} checks` : "change a check's TLS"}`;
    throw unsupported(`${quote(name)} was not registered: ${cause}. ${advice}`);
  }

  /** One of its own checks, with its headers and body. */
  open(key: string, check: Check): Check {
    return this.probes.sealer?.open(key, check) ?? check;
  }

  #follow(ref: RecordRef, record: HeldRecord | undefined): void {
    if (this.#stopped || (this.#running.size === 0 && !record?.checks)) return;
    const before = this.#running.get(identityOf(ref))?.checks ?? [];
    const checks = (record?.checks ?? []).map((check) => {
      const running = before.find((running) => running.check.id === check.id);
      if (running && sameDefinition(running.check, check)) return running;
      return this.#start(ref, withResultOf(running?.check, check));
    });
    for (const running of before) if (!checks.includes(running)) running.stop();
    if (checks.length === 0) return void this.#running.delete(identityOf(ref));
    this.#running.set(identityOf(ref), { ref, checks });
    // A result may have come while the record was on its way to the store.
    const isBehind = checks.some(({ check }, at) => check.status !== record!.checks![at].status);
    if (isBehind) this.context.clock.soon(() => this.context.clock.spawn(this.#publish(ref)));
  }

  #start({ key, owner, id }: RecordRef, check: Check): RunningCheck {
    const { clock, log, counters } = this.context;
    const ref = { key, owner, id };
    return new RunningCheck(check, clock, {
      probe: async (signal, onProxy) => await probe(this.open(key, check), this.probes, signal, onProxy),
      changed: (check) => {
        this.#logChange(ref, check);
        clock.spawn(this.#publish(ref));
      },
      expired: (check) => {
        log("warn", "withdrawing a record that stayed critical", { name: key, id, check: check.id });
        counters.add("records_removed_as_critical");
        clock.spawn(this.owner.retire(owner, [ref], () => true));
      },
    });
  }

  #logChange({ key, id }: RecordRef, { id: check, status, output }: Check): void {
    const level = status === "passing" ? "info" : "warn";
    this.context.log(level, "check changed", { name: key, id, check, status, output });
    this.context.counters.add("check_changes", status);
  }

  #publish(ref: RecordRef): Promise<void> {
    return this.owner.amend(ref, (record) => {
      const running = this.#running.get(identityOf(ref));
      return running ? { ...record, checks: running.checks.map(({ check }) => check) } : record;
    }, { isFact: true });
  }
}
