/** What the commands that read records have in common. */
import type { Command } from "commander";
import { parseDuration } from "../base/duration.ts";
import { LIMITS } from "../base/limits.ts";
import type { Answer } from "../registry/model/query.ts";
import { ApiClient, DEFAULT_TIMEOUT_MS, type Parameters } from "./client.ts";
import { type PeerOptions, repeated } from "./options.ts";

export interface FilterOptions {
  readonly from?: string;
  readonly to?: string;
  readonly where?: readonly string[];
  readonly critical?: true;
  readonly contains?: string;
}

export interface QueryOptions extends PeerOptions {
  readonly limit?: number;
  readonly timeout?: string;
  readonly stale?: string;
  readonly view?: boolean;
  readonly orderBy?: string;
  readonly near?: true;
  readonly verify?: true;
  readonly explain?: true;
}

export function withWhere(command: Command): Command {
  return command.option(
    "--where <expr>",
    "os=linux, os!=linux, cores>=8, region=eu-* or gpu; all must hold",
    repeated,
  ).option("--critical", "also the records whose health is critical");
}

export function withFilters(command: Command): Command {
  return withWhere(command)
    .option("--from <name>", "the first name of a range")
    .option("--to <name>", "the name that a range stops before");
}

export function withContains(command: Command): Command {
  return command.option("--contains <text>", "only the names that contain this");
}

export function withFreshness(command: Command): Command {
  return command
    .option("--timeout <duration>", "how long the peer may try for a complete answer")
    .option("--stale <duration>", "accept the peer's view if it was vouched for within this time")
    .option("--no-view", "ask the names' home, even if the peer has a fresh view");
}

export function withQueryOptions(command: Command): Command {
  return withFreshness(command)
    .option("--order-by <attribute>", "in the order of its values; -vram puts the greatest first")
    .option("--near", "the nearest owner first, with its zone and round-trip time")
    .option("--verify", "check the tree under the answer first")
    .option("--explain", "show the peers and nodes that the query visited");
}

/** With neither a prefix nor a range, everything matches. */
export function filterOf(
  prefix: string | undefined,
  { from, to, where, critical, contains }: FilterOptions,
): Parameters {
  return {
    prefix: from === undefined && to === undefined ? prefix ?? "" : prefix,
    from,
    to,
    where,
    critical,
    contains,
  };
}

export function freshnessOf(
  { timeout, stale, view }: QueryOptions,
): { query: Parameters; timeoutMs: number } {
  return {
    // An older peer refuses a parameter that it does not know.
    query: { timeout, stale, view: view === false ? false : undefined },
    timeoutMs: DEFAULT_TIMEOUT_MS + parseDuration(timeout ?? 0, "--timeout"),
  };
}

/** Follows the pages, up to `limit` records, and joins them into one answer. */
export async function fetchAnswer(filter: Parameters, options: QueryOptions): Promise<Answer> {
  const { limit = Infinity, orderBy, near, verify, explain } = options;
  const client = new ApiClient(options);
  const { query: freshness, timeoutMs } = freshnessOf(options);
  const pages: Answer[] = [];
  let wanted = limit;
  do {
    const page = { limit: Math.min(wanted, LIMITS.largestPage), after: pages.at(-1)?.next };
    const query = { ...filter, ...page, ...freshness, orderBy, near, verify, explain };
    pages.push(await client.request<Answer>("GET", "/api/records", { query, timeoutMs }));
    wanted -= pages.at(-1)!.records.length;
  } while (wanted > 0 && pages.at(-1)!.next);
  return joinPages(pages);
}

function joinPages(pages: readonly Answer[]): Answer {
  const last = pages.at(-1)!;
  const complete = pages.every((page) => page.complete);
  const doubts = new Map(
    pages.flatMap((page) => page.doubts ?? []).map((doubt) => [JSON.stringify(doubt), doubt]),
  );
  return {
    ...last,
    records: pages.flatMap((page) => page.records),
    complete,
    unreachable: Math.max(...pages.map((page) => page.unreachable)),
    ...(pages.some(({ age }) => age) && { age: Math.max(...pages.map(({ age = 0 }) => age)) }),
    ...(!complete && { doubts: [...doubts.values()] }),
    ...(last.verified !== undefined && { verified: pages.every((page) => page.verified) }),
    ...(last.explain && {
      explain: {
        index: last.explain.index,
        nodes: pages.reduce((sum, page) => sum + (page.explain?.nodes ?? 0), 0),
        steps: pages.flatMap((page) => page.explain?.steps ?? []),
      },
    }),
  };
}
