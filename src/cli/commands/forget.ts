import type { Command } from "commander";
import { ApiClient } from "../client.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, print, printJson } from "../output.ts";

export function addForgetCommand(program: Command): void {
  peerCommand(program, "forget")
    .description("drop the records of an owner that is gone for good, whatever their linger")
    .argument("<peer>", 'its id, or its name in "coppice peers --all"')
    .addHelpText(...examples("forget worker-3"))
    .action(async (peer: string, options: PeerOptions) => {
      const answer = await new ApiClient(options).request<{ removed: number }>("POST", "/api/forget", {
        query: { peer },
      });
      if (options.json) printJson(answer);
      else print(`Dropped ${count(answer.removed, "record")}.`);
    });
}
