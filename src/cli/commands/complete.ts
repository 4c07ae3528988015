import type { Command } from "commander";
import { limitExceeded } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { ApiClient } from "../client.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions, wholeNumber } from "../options.ts";
import { count, note, print, printable, printJson } from "../output.ts";
import { reportIncomplete } from "../print-answer.ts";

export function addCompleteCommand(program: Command): void {
  peerCommand(program, "complete <prefix>")
    .description("list the names that continue a prefix, one on each line")
    .option("--limit <n>", "the most names to list", wholeNumber("--limit"), LIMITS.defaultPage)
    .addHelpText(...examples("complete postg", "complete render/ --limit 5"))
    .action(complete);
}

async function complete(prefix: string, options: PeerOptions & { limit: number }): Promise<void> {
  if (options.limit > LIMITS.largestPage) {
    throw limitExceeded(
      `complete lists at most ${count(LIMITS.largestPage, "name")}; "coppice find" has no such limit`,
    );
  }
  const query = { prefix, limit: options.limit };
  const answer = await new ApiClient(options).get<{ names: string[]; complete: boolean }>(
    "/api/complete",
    query,
  );
  if (options.json) printJson(answer);
  else for (const name of answer.names) print(printable(name));
  if (answer.names.length === options.limit) note("There may be more; raise --limit to see them.");
  if (!answer.complete) reportIncomplete();
  else if (answer.names.length === 0) Deno.exitCode = EXIT.failed;
}
