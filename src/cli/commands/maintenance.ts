import { type Command, Option } from "commander";
import { quote } from "../../base/errors.ts";
import { examples, peerCommand } from "../options.ts";
import { count, print, printJson } from "../output.ts";
import { changeRecords, type OwnerOptions, withOwnerOptions } from "../owner-options.ts";

export function addMaintenanceCommand(program: Command): void {
  withOwnerOptions(peerCommand(program, "maintenance <name>"))
    .description("take this peer's records of a name out of service, or another owner's")
    .addOption(new Option("--reason <text>", "shown on the records").conflicts("undo"))
    .option("--undo", "put them back in service")
    .addHelpText(
      ...examples('maintenance db --owner db-1 --reason "new disk"', "maintenance db --everywhere --undo"),
    )
    .action(
      async (name: string, { reason, undo, ...options }: OwnerOptions & { reason?: string; undo?: true }) => {
        const method = undo ? "DELETE" : "PUT";
        const answer = await changeRecords<{ updated: number }>(
          method,
          "/api/maintenance",
          { name, reason },
          options,
        );
        const where = undo ? "back in service" : "in maintenance";
        if (options.json) printJson(answer);
        else print(`Put ${count(answer.updated, "record")} of ${quote(name)} ${where}.`);
      },
    );
}
