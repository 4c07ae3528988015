import type { Command } from "commander";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand } from "../options.ts";
import { note, printJson } from "../output.ts";
import { warnOfLostMembers } from "../print-answer.ts";
import { askForWave, printVerdict, type WaveOptions, withWaveTimeout } from "../verdict.ts";

export function addVerifyCommand(program: Command): void {
  withWaveTimeout(peerCommand(program, "verify"))
    .description("check that the whole tree is legitimate")
    .addHelpText(...examples("verify", "verify --json"))
    .action(async (options: WaveOptions) => {
      const verdict = await askForWave("/api/verify", options);
      if (options.json) printJson(verdict);
      else printVerdict(verdict);
      warnOfLostMembers(verdict.unreachable);
      if (verdict.correct) return;
      note('It heals by itself within a few periods; "coppice repair" mends it now.');
      Deno.exitCode = EXIT.failed;
    });
}
