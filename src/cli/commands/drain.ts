import { type Command, Option } from "commander";
import { ApiClient, tooOldFor } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, print, printJson } from "../output.ts";

export function addDrainCommand(program: Command): void {
  peerCommand(program, "drain")
    .description("put all of this peer's records in maintenance")
    .addOption(new Option("--reason <text>", "shown on the records").conflicts("undo"))
    .option("--undo", "put back the records that were drained")
    .addHelpText(...examples('drain --reason "new kernel"', "drain --undo"))
    .action(async ({ reason, undo, ...options }: PeerOptions & { reason?: string; undo?: true }) => {
      const answer = await new ApiClient(options)
        .request<{ updated: number }>(undo ? "DELETE" : "PUT", "/api/drain", { query: { reason } })
        .catch(tooOldFor("draining; upgrade it"));
      if (options.json) printJson(answer);
      else print(`Put ${count(answer.updated, "record")} ${undo ? "back in service" : "in maintenance"}.`);
    });
}
