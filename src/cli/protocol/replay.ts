import type { Command } from "commander";
import { badInput, messageOf } from "../../base/errors.ts";
import { replayRecording } from "../../kit/check/recording.ts";
import { EXIT } from "../exit-codes.ts";
import { examples } from "../options.ts";
import { print, printable, printJson } from "../output.ts";
import { typedPath } from "../typed-path.ts";
import { loadProtocol } from "./load.ts";
import { loopLimitOption, type LoopOptions, watchdogFor } from "./options.ts";

export function addReplayCommand(parent: Command): void {
  parent.command("replay <protocol> <file>")
    .description("take the steps of a counter-example that check --json printed")
    .addOption(loopLimitOption())
    .option("--json", "print JSON")
    .addHelpText(...examples("protocol replay ./mine.ts counter-example.json"))
    .addHelpText("after", "\nExit status: 0 the rules no longer allow it; 1 it is still a counter-example.")
    .action(async (name: string, file: string, options: LoopOptions & { json?: boolean }) => {
      const [{ protocol }, saved] = [await loadProtocol(name), await readJson(file)];
      const replayed = watchdogFor(options)(() => replayRecording(protocol, saved));
      const verdict = replayed.reproduces
        ? "It is still a counter-example."
        : "It is no longer a counter-example.";
      if (options.json) printJson(replayed);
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
