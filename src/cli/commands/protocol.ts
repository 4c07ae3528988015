import type { Command } from "commander";
import { parametersOf } from "../../kit/model/parameters.ts";
import { BUILT_IN } from "../../kit/protocols/list.ts";
import { examples } from "../options.ts";
import { printJson } from "../output.ts";
import { addCheckCommand } from "../protocol/check.ts";
import { addReplayCommand } from "../protocol/replay.ts";
import { addRunCommand } from "../protocol/run.ts";
import { addSimulateCommand } from "../protocol/sim.ts";
import { printTable } from "../table.ts";

export function addProtocolCommand(program: Command): void {
  const protocol = program.command("protocol")
    .description(
      "check, simulate or run a self-stabilizing protocol: a built-in one, or a module of your own",
    )
    .helpCommand(false)
    .addHelpText(
      ...examples("protocol list", "protocol check dijkstra-ring --size 5", "protocol sim ./mine.ts"),
    );
  protocol.command("list")
    .description("list the built-in ones")
    .option("--json", "print JSON")
    .addHelpText(...examples("protocol list"))
    .action(list);
  addCheckCommand(protocol);
  addReplayCommand(protocol);
  addSimulateCommand(protocol);
  addRunCommand(protocol);
}

function list({ json }: { json?: boolean }): void {
  const protocols = BUILT_IN.map((protocol) => {
    const { size: _, ...parameters } = parametersOf(protocol, {}, 2);
    return { name: protocol.name, parameters: Object.keys(parameters), description: protocol.description };
  });
  if (json) return printJson(protocols);
  printTable(
    ["NAME", "PARAMETERS", "WHAT IT DOES"],
    protocols.map(({ name, parameters, description }) => [name, parameters.join(", "), description]),
  );
}
