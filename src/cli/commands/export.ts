import { type Command, Option } from "commander";
import { CoppiceError, notFound, unreachable } from "../../base/errors.ts";
import { isLoopback } from "../../base/origins.ts";
import { splitEndpoint } from "../../formats/consul/service.ts";
import {
  EXPORT_FORMATS,
  type ExportFormat,
  formatRecords,
  withoutOwners,
} from "../../formats/write-records.ts";
import type { PeerView } from "../../peer/inspect/inspector.ts";
import type { Answer, ServiceRecord } from "../../registry/model/query.ts";
import { ApiClient } from "../client.ts";
import { isAtOwner, withHosts } from "../locate-services.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, note, writePieces } from "../output.ts";
import { describeIncomplete, warnOfLostMembers } from "../print-answer.ts";
import { fetchAnswer, filterOf, type FilterOptions, withFilters } from "../query.ts";

export function addExportCommand(program: Command): void {
  withFilters(peerCommand(program, "export [prefix]"))
    .description("write records, critical ones too, in a form that import reads back")
    .addOption(new Option("--format <format>", "what to write").choices(EXPORT_FORMATS).default("json"))
    .addHelpText(...examples("export > records.json", "export db/ --format csv > databases.csv"))
    .action(exportRecords);
}

async function exportRecords(
  prefix: string | undefined,
  options: PeerOptions & FilterOptions & { format: ExportFormat },
): Promise<void> {
  const filter = { ...filterOf(prefix, options), critical: true };
  let answer = await fetchAnswer(filter, options);

  if (countSealed(answer) > 0) {
    answer = await fetchAnswer({ ...filter, secrets: true }, options).catch(keeping(answer));
  }
  // A file cannot say that it is incomplete, and would be trusted later.
  if (!answer.complete) {
    throw unreachable(`nothing was exported: ${describeIncomplete(answer.doubts)}`);
  }
  if (answer.records.length === 0) throw notFound("there are no such records to export");
  const records = withoutOwners(await located(answer.records, options));
  writePieces(formatRecords(records, options.json ? "json" : options.format));

  const renamed = records.filter((record, at) => record.id !== answer.records[at].id).length;
  if (renamed > 0) note(`note: ${count(renamed, "id")} that another owner uses too became ID@OWNER`);
  if (countSealed(answer) > 0) {
    note(
      `warning: the headers and body of ${count(countSealed(answer), "check")} were left out. ` +
        "For those, export through the peer that owns the record, with the right to write it",
    );
  }
  warnOfLostMembers(answer.unreachable);
  note(`Exported ${count(records.length, "record")}.`);
}

async function located(given: ServiceRecord[], options: PeerOptions): Promise<ServiceRecord[]> {
  const atOwner = given.filter(isAtOwner).length;
  if (atOwner === 0) return given;
  const records = withHosts(given, await new ApiClient(options).get<PeerView[]>("/api/peers", { all: true }));
  const unknown = records.filter(isAtOwner).length;
  if (unknown < atOwner) {
    note(`note: ${count(atOwner - unknown, "endpoint")} with only a port got the owner's host`);
  }
  const local = records.filter(({ endpoint }, at) =>
    endpoint !== given[at].endpoint && isLoopback(splitEndpoint(endpoint).address)
  );
  if (local.length > 0) {
    note(
      `warning: in ${
        count(local.length, "endpoint")
      } that host is a loopback address, which on another machine ` +
        "means that machine. Give the owner --advertise, or the service an address",
    );
  }
  if (unknown > 0) {
    note(
      `warning: ${count(unknown, "endpoint")} kept only a port, since the owner's host is unknown. ` +
        "Once imported, that means the importing peer's host",
    );
  }
  return records;
}

function countSealed({ records }: Answer): number {
  return records.flatMap(({ checks = [] }) => checks).filter(({ sealed }) => sealed).length;
}

/** A released peer refuses the parameter. It owns no sealed check, and so has nothing to add. */
function keeping(answer: Answer): (error: unknown) => Answer {
  return (error) => {
    if (error instanceof CoppiceError && error.code === "bad_input") return answer;
    throw error;
  };
}
