import type { Command } from "commander";
import { ApiClient, tooOldFor } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, print, printJson } from "../output.ts";

export function addLeaveCommand(program: Command): void {
  peerCommand(program, "leave")
    .description("retire this peer for good: withdraw all its records, hand its nodes over, and end it")
    .addHelpText(...examples("leave --api 127.0.0.1:7402"))
    .action(async (options: PeerOptions) => {
      const answer = await new ApiClient(options).post<{ removed: number }>("/api/leave")
        .catch(tooOldFor('this; stop it, and run "coppice forget"'));
      if (options.json) printJson(answer);
      else print(`The peer withdrew ${count(answer.removed, "record")}, and has left.`);
    });
}
