import type { Command } from "commander";
import { parseDuration } from "../../base/duration.ts";
import { badInput } from "../../base/errors.ts";
import { checkProtocol, DEFAULT_BUDGET } from "../../kit/check/check.ts";
import type { CheckReport, CounterExample } from "../../kit/search/report.ts";
import type { Budget } from "../../kit/search/search.ts";
import { checkTrie } from "../../kit/trie/check.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, wholeNumber } from "../options.ts";
import { count, print, printable, printJson, Progress } from "../output.ts";
import { loadProtocol } from "./load.ts";
import { schedulerOption, type SizeOptions, sizingOf, watchdogFor, withSize } from "./options.ts";

interface Options extends SizeOptions {
  readonly maxStates: number;
  readonly maxMemory: number;
  readonly maxTime: string;
}

const VIOLATIONS: Readonly<Record<CounterExample["violation"], string>> = {
  closure: "a step leaves the legitimate states",
  "dead end": "it can come to a stop in a state that is not legitimate",
  cycle: "a fair schedule can go round for ever without reaching a legitimate state",
  safety: "it can reach a state that is not safe",
};
const TRIE_SIZE = 3;
const BUDGET_FLAGS = { states: "--max-states", memory: "--max-memory", time: "--max-time" } as const;

export function addCheckCommand(parent: Command): void {
  const command = parent.command("check <protocol>")
    .description('follow every schedule from every state; "trie" is the tree\'s own node');
  withSize(command, "3, or the protocol's own")
    .addOption(schedulerOption())
    .option("--max-states <n>", "give up past this many", wholeNumber("--max-states"), DEFAULT_BUDGET.states)
    .option(
      "--max-memory <MB>",
      "or past this much for its tables",
      wholeNumber("--max-memory"),
      DEFAULT_BUDGET.bytes / 1e6,
    )
    .option("--max-time <duration>", "or after this long", "10m")
    .option("--json", "print JSON")
    .addHelpText(
      ...examples(
        "protocol check dijkstra-ring --size 5 --set k=3",
        "protocol check ./mine.ts",
        "protocol check trie",
      ),
    )
    .addHelpText("after", "\nExit status: 0 it holds; 1 there is a counter-example; 3 the budget ran out.")
    .action(async (name: string, options: Options) => {
      const report = await check(name, options);
      if (options.json) printJson(report);
      else describe(report).forEach((line) => print(printable(line)));
      Deno.exitCode = report.holds === null ? EXIT.unavailable : report.holds ? EXIT.ok : EXIT.failed;
    });
}

async function check(name: string, options: Options): Promise<CheckReport> {
  using progress = new Progress();
  const deadline = performance.now() + parseDuration(options.maxTime, "--max-time");
  const budget: Budget = {
    states: options.maxStates,
    bytes: options.maxMemory * 1e6,
    hasTime(explored, known) {
      progress.show(
        `explored ${explored.toLocaleString("en-US")} of the ${count(known, "state")} known so far`,
      );
      return performance.now() < deadline;
    },
    watch: watchdogFor(options),
  };
  if (name === "trie") {
    if (options.scheduler) throw badInput('"trie" takes no --scheduler; its bounds are set with --set');
    return checkTrie({ size: options.size ?? TRIE_SIZE, settings: sizingOf(options).set }, budget);
  }
  return checkProtocol((await loadProtocol(name)).protocol, sizingOf(options), budget);
}

function describe({ holds, states, worstSteps, counterExample, exhausted, bounds }: CheckReport): string[] {
  const covered = ["", `${holds === null ? "Not checked" : "Checked"}: ${bounds.join("; ")}.`];
  if (exhausted) {
    return [
      `Nothing is proved: it needs more than ${BUDGET_FLAGS[exhausted]} allows, and explored ${
        count(states, "state")
      }.`,
      "Try a smaller size, or a larger budget.",
      ...covered,
    ];
  }
  if (counterExample) {
    const { violation, isShortest, transcript } = counterExample;
    return [
      `It does not hold: ${VIOLATIONS[violation]}.`,
      isShortest ? "The shortest example:" : "An example, which may not be the shortest:",
      ...transcript.map((line) => `  ${line}`),
      ...covered,
    ];
  }
  return [
    `It holds, in all ${count(states, "state")}.`,
    "Closure: no step leaves the legitimate states.",
    worstSteps === null
      ? "Convergence: under every fair schedule. An unfair one can put it off, so there is no worst case."
      : `Convergence: within ${count(worstSteps, "step")}, under any schedule.`,
    ...covered,
  ];
}
