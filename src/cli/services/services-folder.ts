import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { requireWriting } from "../../auth/grant.ts";
import { badInput, messageOf } from "../../base/errors.ts";
import { isRefusal } from "../../base/retry.ts";
import type { Imported } from "../../formats/collector.ts";
import type { Peer } from "../../peer/peer.ts";
import { readFile } from "../read-file.ts";
import { bringInStep, filesWithRecords } from "./file-records.ts";
import { formatOf, listFiles, stampOf } from "./listing.ts";

/** It polls, since notifications miss swapped links, a folder that is made anew, and network file systems. */
const LOOK_EVERY_MS = 500;
/** Only a file this short is tried for being blank. */
const SHORT_BYTES = 4096;

interface Reading {
  /** Undefined for a file that is known only by the records that an earlier run stored. */
  readonly stamp?: string;
  /** Those of its last good version, if this run has seen one. */
  readonly records: readonly Imported[] | null;
  readonly fault?: string;
  readonly isPartial?: boolean;
  isNew: boolean;
}

/** Keeps a peer's records in step with the files in a folder. */
export class ServicesFolder implements AsyncDisposable {
  readonly #readings = new Map<string, Reading>();
  readonly #closing = new AbortController();
  #lastListing = new Map<string, string>();
  #folderFault: string | undefined;
  #writeFaults: string[] = [];
  #logged = new Set<string>();
  #isBehind = false;
  #latest = Promise.resolve();

  private constructor(private readonly folder: string, private readonly peer: Peer) {
    for (const file of filesWithRecords(peer)) this.#readings.set(file, { records: null, isNew: false });
  }

  /** Resolves once the files have been read for the first time. */
  static async follow(folder: string, peer: Peer): Promise<ServicesFolder> {
    const services = new ServicesFolder(folder, peer);
    await services.#look(true);
    peer.core.context.clock.spawn(services.#keepLooking());
    return services;
  }

  get faults(): string[] {
    const ofFiles = [...this.#readings.values()].flatMap(({ fault }) => fault ?? []);
    return this.#folderFault ? [this.#folderFault] : [...ofFiles, ...this.#writeFaults];
  }

  /** Reads every file now, and registers again whatever is missing. */
  reload(): Promise<void> {
    return this.#look(true);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#closing.abort();
    await this.#latest;
  }

  async #keepLooking(): Promise<void> {
    const { signal } = this.#closing;
    while (await sleep(LOOK_EVERY_MS, true, { signal }).catch(() => false)) await this.#look(false);
  }

  #look(isForced: boolean): Promise<void> {
    return this.#latest = this.#latest.then(async () => {
      if (this.#closing.signal.aborted) return;
      await this.#readChanges(isForced);
      if (this.#isBehind) await this.#write();
      if (isForced) this.#logged.clear();
      this.#logFaults();
    });
  }

  /** A change counts once two looks in a row agree, which passes over a file that is being written or replaced. */
  async #readChanges(isForced: boolean): Promise<void> {
    let listing;
    try {
      listing = await listFiles(this.folder);
    } catch (error) {
      this.#folderFault = `cannot read the folder ${this.folder}: ${messageOf(error).split(":")[0]}`;
      return;
    }
    const before = this.#lastListing;
    this.#lastListing = listing;
    this.#folderFault = undefined;
    for (const file of new Set([...listing.keys(), ...this.#readings.keys()])) {
      const stamp = listing.get(file);
      // Even a reload waits for a file that is missing, since an editor may be about to put it back.
      if (stamp !== before.get(file) && !(isForced && stamp)) continue;
      if (stamp === undefined) this.#isBehind = this.#readings.delete(file);
      else if (isForced || stamp !== this.#readings.get(file)?.stamp) await this.#read(file, stamp);
    }
  }

  async #read(file: string, stamp: string): Promise<void> {
    const path = join(this.folder, file);
    const { records: lastGood = null, isNew = false, isPartial } = this.#readings.get(file) ?? {};
    let reading: Reading;
    try {
      // A writer empties a file first. One that is meant to have no records has [] or a comment.
      const mayBeEmpty = (await Deno.stat(path)).size > SHORT_BYTES ||
        (await Deno.readTextFile(path)).trim() !== "";
      const { records, remarks, skipped } = await readFile(path, { format: formatOf(file), mayBeEmpty });
      requireWriting(this.peer.grant, records.map(({ name }) => name));
      for (const remark of remarks) {
        this.peer.core.context.log("warn", "service file read in part", { file, remark });
      }
      const fault = skipped > 0 ? `${path}: ${remarks.join("; ")}` : undefined;
      reading = { stamp, records, isNew: true, fault, isPartial: skipped > 0 };
    } catch (error) {
      const cause = messageOf(error).replace(`cannot import ${path}: `, "");
      reading = { stamp, records: lastGood, isNew, isPartial, fault: `${path}: ${cause}` };
    }
    if (await stampOf(path) !== stamp) return;
    this.#readings.set(file, reading);
    this.#isBehind = true;
  }

  async #write(): Promise<void> {
    const { log } = this.peer.core.context;
    try {
      const { withdrawn, failures, clashes } = await bringInStep(this.peer, this.#readings);
      for (const [file, reading] of this.#readings) {
        if (!reading.isNew || failures.has(file)) continue;
        reading.isNew = false;
        log("info", "service file loaded", { file, records: reading.records?.length });
      }
      if (withdrawn > 0) log("info", "services withdrawn", { records: withdrawn });
      this.#writeFaults = [...failures, ...clashes].map(([file, cause]) =>
        `${join(this.folder, file)}: ${messageOf(cause)}`
      );
      this.#isBehind = [...failures.values()].some((error) => !isRefusal(error));
    } catch (error) {
      this.#writeFaults = [`${this.folder}: ${messageOf(error)}`];
    }
  }

  #logFaults(): void {
    const { faults } = this;
    for (const fault of faults) {
      if (!this.#logged.has(fault)) this.peer.core.context.log("warn", "services not in step", { fault });
    }
    this.#logged = new Set(faults);
  }
}

/** For before the peer joins, so that a mistyped path disturbs nobody. */
export async function requireFolder(folder: string): Promise<void> {
  await listFiles(folder).catch((error) => {
    throw badInput(`--services cannot read the folder ${folder}: ${messageOf(error).split(":")[0]}`);
  });
}
