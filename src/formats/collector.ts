import { keyOf } from "../../actors/labels.ts";
import { quote } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { count } from "../base/wording.ts";
import { definitionOf } from "../registry/model/checks.ts";
import { checkRegistration, type Registration } from "../registry/model/registration.ts";
import { atLine, problem, problemAt } from "./problems.ts";

/** A record as a file gives it, not yet checked. */
export type Draft = { -readonly [Field in keyof Registration]?: unknown } & {
  /** The id that the format suggests. Unlike `id`, it is numbered when another record has it too. */
  defaultId?: string;
  /** What was doubtful in reading it, worded to be counted. */
  remark?: string;
};

/** A record that passed every check. It has the fields that a lookup would show. */
export type Imported = Registration & Required<Pick<Registration, "id" | "endpoint" | "attrs">>;

export interface Collected {
  readonly records: readonly Imported[];
  /** How many rows had no name. */
  readonly skipped: number;
  /** What the user should know about the way the file was read. */
  readonly remarks: readonly string[];
}

/** Checks the records that a reader finds, and keeps those that share a name apart. */
export class Collector {
  readonly #records: Imported[] = [];
  /** Where in `#records` those are whose ids the file did not give. */
  readonly #unidentified: number[] = [];
  readonly #lineOfId = new Map<string, number>();
  readonly #remarks = new Map<string, { amount: number; firstLine: number }>();
  #skipped = 0;

  /** `fallbackName` names the records that have none. */
  constructor(readonly fallbackName?: string) {}

  add(line: number, { defaultId, remark, ...draft }: Draft): void {
    draft.name ||= this.fallbackName;
    if (draft.name === undefined) {
      this.#skipped++;
      return this.remark(line, "rows skipped for having no name");
    }
    if (this.#records.length === LIMITS.recordsPerOwner) {
      throw problemAt(
        line,
        `over the limit of ${count(LIMITS.recordsPerOwner, "record")}; split the file between peers`,
        "limit_exceeded",
      );
    }
    const { key, name, id, endpoint, attrs, ttlMs, lingerMs, checks } = atLine(
      line,
      () => checkRegistration({ ...draft, id: draft.id || defaultId }),
    );
    if (remark) this.remark(line, remark);
    if (name !== name.trim()) this.remark(line, "names that start or end with a space, kept so");
    if (draft.id) this.#claim(line, key, id);
    else this.#unidentified.push(this.#records.length);
    this.#records.push({
      name,
      id,
      endpoint,
      attrs,
      ...(ttlMs !== null && { ttl: ttlMs }),
      ...(draft.linger !== undefined && { linger: lingerMs }),
      ...(checks && { checks: checks.map(definitionOf) }),
    });
  }

  /** Counts something that is worth a remark at the end. */
  remark(line: number, what: string, amount = 1): void {
    const entry = this.#remarks.get(what) ?? { amount: 0, firstLine: line };
    entry.amount += amount;
    if (entry.amount > 0) this.#remarks.set(what, entry);
  }

  finish(mayBeEmpty = false): Collected {
    const remarks = [...this.#remarks].map(([what, { amount, firstLine }]) =>
      `${what}: ${amount.toLocaleString("en-US")} (${amount > 1 ? "the first on " : ""}line ${firstLine})`
    );
    if (this.#records.length === 0 && !(mayBeEmpty && this.#skipped === 0)) {
      throw problem(
        this.#skipped === 0
          ? ["it holds no records", ...remarks].join("; ")
          : "none of its records has a name; give them one with --name, or name their field with --name-column",
      );
    }
    this.#numberSharedIds();
    return { records: this.#records, skipped: this.#skipped, remarks };
  }

  #claim(line: number, key: string, id: string): void {
    const earlier = this.#lineOfId.get(`${key}\0${id}`);
    if (earlier !== undefined) {
      throw problemAt(
        line,
        `${quote(key)} has the id ${quote(id)} on line ${earlier} too; change or remove one`,
      );
    }
    this.#lineOfId.set(`${key}\0${id}`, line);
  }

  /**
   * Gives `web`, `web#2`, `web#3`. A hash of the row would be stable too, but would leave the old record
   * behind when an edited file is imported again.
   */
  #numberSharedIds(): void {
    const lastNumber = new Map<string, number>();
    for (const index of this.#unidentified) {
      const record = this.#records[index];
      const identity = `${keyOf(record.name)}\0${record.id}`;
      const taken = (candidate: string) => lastNumber.has(candidate) || this.#lineOfId.has(candidate);
      let number = lastNumber.get(identity) ?? 1;
      if (taken(identity)) {
        do number++; while (taken(`${identity}#${number}`));
        lastNumber.set(`${identity}#${number}`, 1);
        this.#records[index] = { ...record, id: `${record.id}#${number}` };
        // The longer id may tip the record over its size limit.
        checkRegistration(this.#records[index]);
      }
      lastNumber.set(identity, number);
    }
  }
}
