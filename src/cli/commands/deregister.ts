import type { Command } from "commander";
import { quote } from "../../base/errors.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand } from "../options.ts";
import { count, note, print, printJson } from "../output.ts";
import { changeRecords, type OwnerOptions, withOwnerOptions } from "../owner-options.ts";

export function addDeregisterCommand(program: Command): void {
  withOwnerOptions(peerCommand(program, "deregister <name>"))
    .description("withdraw this peer's records of a name, or another owner's")
    .addHelpText(
      ...examples("deregister web", "deregister web --id 10.0.0.5:8080", "deregister web --owner web-2"),
    )
    .action(deregister);
}

async function deregister(name: string, options: OwnerOptions): Promise<void> {
  const answer = await changeRecords<{ removed: number }>("DELETE", "/api/records", { name }, options);
  if (options.json) printJson(answer);
  else if (answer.removed > 0) print(`Withdrew ${count(answer.removed, "record")} of ${quote(name)}.`);
  else note(noneFound(name, options));
  if (answer.removed === 0) Deno.exitCode = EXIT.failed;
}

function noneFound(name: string, { id, owner, everywhere }: OwnerOptions): string {
  const none = `no record of ${quote(name)}${id === undefined ? "" : ` with the id ${quote(id)}`}`;
  if (everywhere) return `There is ${none}.`;
  if (owner !== undefined) return `${quote(owner)} owns ${none}. "coppice lookup" shows the owners.`;
  return `This peer owns ${none}. For another's, add --everywhere, or --owner with one that "coppice lookup" shows.`;
}
