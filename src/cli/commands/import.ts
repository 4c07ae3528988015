import { type Command, Option } from "commander";
import { CoppiceError } from "../../base/errors.ts";
import type { Imported } from "../../formats/collector.ts";
import { FORMATS } from "../../formats/detect-format.ts";
import type { FileRecords, ReadOptions } from "../../formats/read-records.ts";
import { formatRecords } from "../../formats/write-records.ts";
import { checkRegistration } from "../../registry/model/registration.ts";
import { batchesOf } from "../batches.ts";
import { ApiClient } from "../client.ts";
import { EXIT, exitCodeOf } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, note, print, printJson, Progress, writePieces } from "../output.ts";
import { printRecords } from "../print-answer.ts";
import { readFile } from "../read-file.ts";

interface ImportOptions extends PeerOptions, ReadOptions {
  readonly dryRun?: true;
  readonly linger?: string;
  readonly checks: boolean;
}

interface Commit {
  readonly registered: number;
  readonly done: boolean;
}

export function addImportCommand(program: Command): void {
  peerCommand(program, "import <file>")
    .summary("register a file's records")
    .description(
      "Register the records of a name list, CSV, TSV, JSON, JSON Lines, YAML, services(5), hosts(5), Consul or " +
        "Prometheus file, or of standard input for -. Nothing is sent unless the whole file is sound.",
    )
    .option("--dry-run", "print the records instead; needs no peer")
    .option("--name <name>", "the name of records that have none, such as targets with no job label")
    .option(
      "--name-column <heading>",
      'the column, field or label that holds the name (default: "name" or "service name")',
    )
    .option("--linger <duration>", "for records that give none: how long they outlast a silent peer")
    .option("--no-checks", "leave out the file's health checks")
    .addOption(new Option("--format <format>", "overrule what the content suggests").choices(FORMATS))
    .addHelpText(...examples(
      "import /etc/services",
      "import hosts.csv --dry-run",
      "import targets.json --name node-exporter",
    ))
    .action(importFile);
}

async function importFile(path: string, options: ImportOptions): Promise<void> {
  const { name, linger } = options;
  // A mistake in an option should not be blamed on a line of the file.
  checkRegistration({ name: name ?? "any", linger });
  const client = options.dryRun ? undefined : new ApiClient(options);
  const file = await read(path, options);
  const records = file.records.map((record) => adjusted(record, options));
  for (const remark of file.remarks) note(`note: ${remark}`);
  const checked = records.filter(({ checks }) => checks).length;
  if (checked > 0) {
    note(
      `note: ${count(checked, "record")} with health checks, found only while those pass; see --no-checks`,
    );
  }

  if (!client) {
    if (options.json) writePieces(formatRecords(records, "json"));
    else printRecords(records);
    return note(`Read ${count(records.length, "record")} as ${file.format}; a dry run registers nothing.`);
  }
  await send(client, records);
  if (options.json) printJson({ registered: records.length, skipped: file.skipped });
  else print(`Registered ${count(records.length, "record")}.`);
}

async function read(path: string, options: ReadOptions): Promise<FileRecords> {
  using progress = new Progress();
  const onProgress = (bytes: number) => progress.show(`Checked ${(bytes / 2 ** 20).toFixed(1)} MiB`);
  return await readFile(path, { ...options, onProgress });
}

function adjusted(record: Imported, { linger, checks }: ImportOptions): Imported {
  if (linger !== undefined && record.linger === undefined) record = { ...record, linger };
  if (checks || !record.checks) return record;
  const { checks: _, ...unchecked } = record;
  return unchecked;
}

/** What does not fit in one request is staged at the peer, so that being cut off registers nothing. */
async function send(client: ApiClient, records: readonly Imported[]): Promise<void> {
  const batches = [...batchesOf(records)];
  if (batches.length === 1) return await client.post("/api/records", records);
  using progress = new Progress();
  const show = (verb: string, done: number) =>
    progress.show(`${verb} ${done.toLocaleString("en-US")} of ${count(records.length, "record")}`);
  const query = { id: crypto.randomUUID(), staged: 0 };
  try {
    for (const body of batches) {
      await client.request("POST", "/api/imports", { query, body });
      show("Sent", query.staged += body.length);
    }
    while (true) {
      const { registered, done } = await client.request<Commit>("POST", "/api/imports/commit", { query });
      if (done) return;
      if (registered > 0) show("Registered", registered);
      else progress.show(`Registering ${count(records.length, "record")}`);
    }
  } catch (error) {
    const wasSent = query.staged === records.length;
    // A peer that refuses a commit says itself how far it got.
    if (!(error instanceof CoppiceError) || (wasSent && exitCodeOf(error) !== EXIT.unavailable)) throw error;
    const advice = wasSent
      ? "The peer had the whole file. If it has stopped, import the file again; that makes no duplicates."
      : "Nothing was registered.";
    throw new CoppiceError(error.code, `${error.message}\n${advice}`);
  }
}
