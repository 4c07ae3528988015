import type { Command } from "commander";
import { badInput, messageOf } from "../../base/errors.ts";
import { replayRecording } from "../../kit/check/recording.ts";
import { watchdogOf } from "../../platform/server/watchdog.ts";
import { EXIT } from "../exit-codes.ts";
import { examples } from "../options.ts";
import { print, printable, printJson } from "../output.ts";
import { typedPath } from "../typed-path.ts";
import { loadProtocol } from "./load.ts";
import { LOOP_LIMIT_MS } from "./options.ts";

export function addReplayCommand(parent: Command): void {
  parent.command("replay <protocol> <file>")
    .description("take the steps of a counter-example that check --json printed")
    .option("--json", "print JSON")
    .addHelpText(...examples("protocol replay ./mine.ts counter-example.json"))
    .addHelpText("after", "\nExit status: 0 the rules no longer allow it; 1 it is still a counter-example.")
    .action(async (name: string, file: string, { json }: { json?: boolean }) => {
      const [{ protocol }, saved] = [await loadProtocol(name), await readJson(file)];
      const replayed = watchdogOf(LOOP_LIMIT_MS)(() => replayRecording(protocol, saved));
      const verdict = replayed.reproduces
        ? "It is still a counter-example."
        : "It is no longer a counter-example.";
      if (json) printJson(replayed);
      else [...replayed.transcript, verdict].forEach((line) => print(printable(line)));
      Deno.exitCode = replayed.reproduces ? EXIT.failed : EXIT.ok;
    });
}

async function readJson(file: string): Promise<unknown> {
  try {
    return await new Response(await Deno.readFile(typedPath(file))).json();
  } catch (cause) {
    throw badInput(`cannot read ${file}: ${messageOf(cause)}`, { cause });
  }
}
