import type { Command } from "commander";
import { quote } from "../../base/errors.ts";
import { examples, peerCommand } from "../options.ts";
import { fetchOwners, warnOfUnattendedChecks } from "../owners.ts";
import { printAnswer } from "../print-answer.ts";
import { fetchAnswer, type FilterOptions, type QueryOptions, withQueryOptions, withWhere } from "../query.ts";

export function addLookupCommand(program: Command): void {
  withQueryOptions(withWhere(peerCommand(program, "lookup <name>")))
    .description("show the records of one name, in any letter case")
    .addHelpText(...examples("lookup ssh", "lookup db/main --where role=primary --json"))
    .action(async (name: string, options: QueryOptions & FilterOptions) => {
      const answer = await fetchAnswer({ name, where: options.where, critical: options.critical }, options);
      const owners = await fetchOwners(answer.records, options);
      const whenEmpty = `No ${options.where ? "such " : ""}record is named ${quote(name)}.`;
      printAnswer(answer, options.json, whenEmpty, owners);
      warnOfUnattendedChecks(answer.records, owners);
    });
}
