import type { Command } from "commander";
import { examples, peerCommand, wholeNumber } from "../options.ts";
import { printAnswer } from "../print-answer.ts";
import {
  fetchAnswer,
  filterOf,
  type FilterOptions,
  type QueryOptions,
  withContains,
  withFilters,
  withQueryOptions,
} from "../query.ts";

export function addFindCommand(program: Command): void {
  withQueryOptions(withContains(withFilters(peerCommand(program, "find [prefix]"))))
    .description("show records by prefix, range and attributes")
    .option("--limit <n>", "stop after this many records (default: all)", wholeNumber("--limit"))
    .addHelpText(...examples(
      "find http",
      "find --from ldap --to lisp --limit 20",
      "find render/ --where 'vram>=16' --explain",
      "find render/ --order-by -vram --limit 10",
      "find --contains sql --near",
    ))
    .action(async (prefix: string | undefined, options: QueryOptions & FilterOptions) => {
      printAnswer(await fetchAnswer(filterOf(prefix, options), options), options.json, "No record matches.");
    });
}
