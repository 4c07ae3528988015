import type { Command } from "commander";
import type { Counted } from "../../registry/model/query.ts";
import { ApiClient } from "../client.ts";
import { examples, peerCommand } from "../options.ts";
import { print, printJson } from "../output.ts";
import { reportIncomplete, warnOfLostMembers } from "../print-answer.ts";
import {
  filterOf,
  type FilterOptions,
  freshnessOf,
  type QueryOptions,
  withContains,
  withFilters,
  withFreshness,
} from "../query.ts";
import { printTable } from "../table.ts";

type Options = QueryOptions & FilterOptions & { readonly by?: string };

export function addCountCommand(program: Command): void {
  withFreshness(withContains(withFilters(peerCommand(program, "count [prefix]"))))
    .description("count the records that match, without fetching them")
    .option("--by <attribute>", "count each of its values too")
    .addHelpText(...examples("count", "count render/ --where 'vram>=16' --by region"))
    .action(count);
}

async function count(prefix: string | undefined, options: Options): Promise<void> {
  const { query: freshness, timeoutMs } = freshnessOf(options);
  const query = { ...filterOf(prefix, options), ...freshness, by: options.by };
  const answer = await new ApiClient(options).request<Counted>("GET", "/api/count", { query, timeoutMs });
  if (options.json) printJson(answer);
  else if (answer.groups) printGroups(options.by!, answer);
  else print(String(answer.count));
  warnOfLostMembers(answer.unreachable);
  if (!answer.complete) reportIncomplete(answer.doubts);
}

function printGroups(by: string, { count, groups }: Counted): void {
  const rows = Object.entries(groups!).sort(([, a], [, b]) => b - a);
  const without = rows.reduce((left, [, count]) => left - count, count);
  printTable([by.toUpperCase(), "COUNT"], without > 0 ? [...rows, [null, without]] : rows);
}
