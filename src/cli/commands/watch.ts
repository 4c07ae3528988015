import type { Command } from "commander";
import type { EventSourceMessage } from "eventsource-parser";
import { CoppiceError, messageOf, unreachable } from "../../base/errors.ts";
import type { ServiceRecord } from "../../registry/model/query.ts";
import { ApiClient } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { note, print, printable, printJson } from "../output.ts";
import { formatAttributes } from "../print-answer.ts";
import { filterOf, type FilterOptions, withFilters } from "../query.ts";
import { readServerEvents } from "../server-events.ts";

const MARKERS = new Map([
  ["synced", "synced  changes follow as they happen"],
  ["resync", "resync  forget the above: the puts that follow are the whole answer"],
]);

export function addWatchCommand(program: Command): void {
  withFilters(peerCommand(program, "watch [prefix]"))
    .description("show matching records, then their changes as they happen")
    .addHelpText("after", "\nWith --json, each line is one event: put, delete, synced or resync.")
    .addHelpText(...examples("watch web", "watch render/ --where gpu --json"))
    .action(watch);
}

async function watch(prefix: string | undefined, options: PeerOptions & FilterOptions): Promise<void> {
  const body = await new ApiClient(options).stream("/api/watch", filterOf(prefix, options));
  const ended = "the peer ended the watch; start it again, here or with another peer's --api";
  try {
    for await (const event of readServerEvents(body)) show(event, options.json);
  } catch (error) {
    throw unreachable(`${ended} (${messageOf(error)})`, { cause: error });
  }
  throw new CoppiceError("closed", ended);
}

/** Other events, such as those that keep the connection alive, are passed over. */
function show({ event: type = "message", data }: EventSourceMessage, json: boolean | undefined): void {
  if (type === "put" || type === "delete") {
    const record: ServiceRecord = JSON.parse(data);
    const { name, endpoint, id, status, attrs } = record;
    const words = [
      type.padEnd(6),
      name,
      endpoint,
      id !== (endpoint ?? name) && `(${id})`,
      status && `[${status}]`,
      formatAttributes(attrs),
    ];
    if (json) printJson({ type, record });
    else print(printable(words.filter(Boolean).join("  ")));
  } else if (MARKERS.has(type)) {
    if (json) printJson({ type });
    else print(MARKERS.get(type)!);
  } else if (type === "error") note(`warning: ${JSON.parse(data).message}`);
}
