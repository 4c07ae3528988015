import type { Command } from "commander";
import type { RepairReport } from "../../registry/verify/repair.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand } from "../options.ts";
import { count, note, print, printJson } from "../output.ts";
import { warnOfLostMembers } from "../print-answer.ts";
import { askForWave, printVerdict, type WaveOptions, withWaveTimeout } from "../verdict.ts";

export function addRepairCommand(program: Command): void {
  withWaveTimeout(peerCommand(program, "repair"))
    .description("mend the tree now, rather than over the next sweeps")
    .addHelpText(...examples("repair", "repair --timeout 5m"))
    .action(async (options: WaveOptions) => {
      const report = await askForWave<RepairReport>("/api/repair", options);
      if (options.json) printJson(report);
      else {
        print(describeWork(report));
        printVerdict(report);
      }
      warnOfLostMembers(report.unreachable);
      if (report.correct) return;
      note('Time ran out; raise --timeout, or see "coppice doctor".');
      Deno.exitCode = EXIT.failed;
    });
}

function describeWork({ foundCount, rounds, tookMs, changed }: RepairReport): string {
  if (foundCount === 0) return "Nothing needed mending.";
  const work = [
    `${count(changed.created, "node")} created`,
    `${count(changed.removed, "node")} removed`,
    count(changed.reattached, "change of parent", "changes of parent"),
    `${count(changed.recordsPlaced, "record")} put in place`,
  ];
  const time = `${count(rounds, "round")} in ${(tookMs / 1000).toFixed(1)}s`;
  return `Found ${count(foundCount, "fault")}. ${time}: ${work.join(", ")}.`;
}
