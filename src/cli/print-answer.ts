import type { Attributes } from "../../actors/record.ts";
import { quote } from "../base/errors.ts";
import { formatRtt } from "../base/wording.ts";
import type { Answer, Explanation, ServiceRecord } from "../registry/model/query.ts";
import { EXIT } from "./exit-codes.ts";
import { count, note, printJson } from "./output.ts";
import { givenName, nameOfToken, type Owners } from "./owners.ts";
import { formatTable, printTable } from "./table.ts";

const MOST_SHOWN = 5;
/** Each is shown only if some record has it. */
const EXTRA_COLUMNS = ["owner", "peer", "token", "zone", "rtt", "weight", "status"] as const;

/** Prints the records, says how far they can be trusted, and sets the exit code to match. */
export function printAnswer(
  answer: Answer,
  json: boolean | undefined,
  whenEmpty: string,
  owners?: Owners,
): void {
  if (json) printJson(answer);
  else {
    if (answer.records.length > 0) printRecords(answer.records, owners);
    else if (answer.complete) note(whenEmpty);
    if (answer.explain) note(describeRoute(answer.explain));
    if (answer.next) note("There may be more; raise --limit to see them.");
    if (answer.age) {
      note(`This answer is ${(answer.age / 1000).toFixed(1)} s old, and may lack later changes.`);
    }
    if (answer.verified) note("Verified: the tree under this answer is correct.");
  }
  warnOfLostMembers(answer.unreachable);
  if (answer.verified === false) {
    note('warning: the tree under this answer failed its check; try "coppice repair"');
  }
  if (!answer.complete) reportIncomplete(answer.doubts);
  else if (answer.records.length === 0 || answer.verified === false) Deno.exitCode = EXIT.failed;
}

export function warnOfLostMembers(lost: number): void {
  if (lost > 0) {
    note(
      `warning: ${count(lost, "member")} lately went silent, so records registered there may be ` +
        'missing; see "coppice peers --all"',
    );
  }
}

export function reportIncomplete(doubts?: Answer["doubts"]): void {
  note(`warning: ${describeIncomplete(doubts)}`);
  Deno.exitCode = EXIT.unavailable;
}

export function describeIncomplete(doubts: Answer["doubts"] = []): string {
  const ranges = doubts.map(({ from, to }) =>
    `from ${quote(from)} ${to === null ? "on" : `to ${quote(to)}`}`
  );
  const where = ranges.length > 0 ? ` for the keys ${abridge(ranges)}` : "";
  return `the answer is incomplete${where}; try again in a moment, or see "coppice doctor"`;
}

/** Those of a file have no owner yet. */
type Printed =
  & Pick<ServiceRecord, "name" | "endpoint" | "id" | "status" | "attrs" | "weight" | "zone" | "rtt">
  & { owner?: string };

export function printRecords(printed: readonly Printed[], owners?: Owners): void {
  const records = printed.map((record) => {
    const owner = owners?.get(record.owner!);
    return { ...record, peer: owner && givenName(owner), token: nameOfToken(owner?.token) };
  });
  const extras = EXTRA_COLUMNS.filter((field) => records.some((record) => record[field] !== undefined));
  printTable(
    ["NAME", "ENDPOINT", "ID", ...extras.map((field) => field.toUpperCase()), "ATTRIBUTES"],
    records.map((record) => {
      const { name, endpoint, id, weight = 1, rtt, attrs } = record;
      const shown = { ...record, weight, rtt: formatRtt(rtt) };
      return [name, endpoint, id, ...extras.map((field) => shown[field] ?? null), formatAttributes(attrs)];
    }),
  );
}

export function formatAttributes(attrs: Attributes): string {
  const word = (text: string) => /^[^\s"=]+$/.test(text) ? text : JSON.stringify(text);
  return Object.entries(attrs).map(([name, value]) => `${word(name)}=${word(String(value))}`).join(" ");
}

function describeRoute({ index, nodes, steps }: Explanation): string {
  const table = formatTable(
    ["PEER", "NODES", "RECORDS", "LABELS"],
    steps.map((step) => [step.peer, step.nodes, step.records, abridge(step.labels.map(quote))]),
  );
  const way = index === null ? "the tree of names" : `the index of ${quote(index)}`;
  const visited = `${count(nodes, "node")} in ${count(steps.length, "step")}`;
  return `Visited ${visited}, through ${way}:\n${table.trimEnd()}`;
}

export function abridge(items: readonly string[]): string {
  const more = items.length > MOST_SHOWN ? ` and ${items.length - MOST_SHOWN} more` : "";
  return items.slice(0, MOST_SHOWN).join(", ") + more;
}
