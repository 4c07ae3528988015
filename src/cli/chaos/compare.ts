import type { Command } from "commander";
import { compare, comparisonTable } from "../../lab/sweeps/compare.ts";
import { describeSettings } from "../../lab/sweeps/grid.ts";
import { examples } from "../options.ts";
import { print, printable, printJson } from "../output.ts";
import { loadSaved, naming } from "./files.ts";
import { printSection } from "./print.ts";

export function addCompareCommand(chaos: Command): void {
  chaos.command("compare <first> <second>")
    .description('two JSON reports of "chaos run", with the differences and their confidence intervals')
    .option("--json", "print JSON")
    .addHelpText(...examples("chaos compare before.json after.json"))
    .action(run);
}

async function run(first: string, second: string, { json }: { json?: true }): Promise<void> {
  const load = (path: string) => loadSaved(path).catch(naming(path, "compare"));
  const comparison = compare(await load(first), await load(second));
  if (json) return printJson(comparison);
  print(printable(`First: ${first}. Second: ${second}.`));
  for (const change of comparison.changes) print(printable(`Changed: ${change}`));
  for (const settings of comparison.unmatched) print(printable(`Only in one: ${describeSettings(settings)}`));
  for (const cell of comparison.cells) printSection(comparisonTable(cell));
  print("\nMeans with 95% confidence intervals, over the fixed window. Times are of the runs that healed.");
}
