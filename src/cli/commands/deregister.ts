import type { Command } from "commander";
import { quote } from "../../base/errors.ts";
import { ApiClient } from "../client.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions } from "../options.ts";
import { count, note, print, printJson } from "../output.ts";

export function addDeregisterCommand(program: Command): void {
  peerCommand(program, "deregister <name>")
    .description("withdraw the records of a name that were registered through this peer")
    .option("--id <id>", "only the record with this id")
    .addHelpText(...examples("deregister web", "deregister web --id 10.0.0.5:8080"))
    .action(deregister);
}

async function deregister(name: string, options: PeerOptions & { id?: string }): Promise<void> {
  const query = { name, id: options.id };
  const answer = await new ApiClient(options).request<{ removed: number }>("DELETE", "/api/records", {
    query,
  });
  if (options.json) printJson(answer);
  else if (answer.removed > 0) print(`Withdrew ${count(answer.removed, "record")} of ${quote(name)}.`);
  else {
    const which = options.id === undefined ? "" : ` with the id ${quote(options.id)}`;
    note(
      `This peer owns no record of ${quote(name)}${which}. A record is withdrawn through its owner, ` +
        'which "coppice lookup" shows.',
    );
  }
  if (answer.removed === 0) Deno.exitCode = EXIT.failed;
}
