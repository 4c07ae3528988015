import { type Command, Option } from "commander";
import { formatDuration } from "../../base/duration.ts";
import { mustBe, quote } from "../../base/errors.ts";
import { FAULT_NAMES, type FaultName, FAULTS, lasts, unitsOf } from "../../peer/chaos/catalogue.ts";
import type { Condition, Round, Strike } from "../../peer/chaos/chaos.ts";
import { EXPLANATIONS } from "../../peer/chaos/explanations.ts";
import { checkFault } from "../../peer/chaos/fault.ts";
import { addCompareCommand } from "../chaos/compare.ts";
import { addRunCommand } from "../chaos/run.ts";
import { ApiClient } from "../client.ts";
import { examples, peerCommand, type PeerOptions, repeated, wholeNumber } from "../options.ts";
import { count, print, printable, printJson } from "../output.ts";
import { printTable } from "../table.ts";

interface StrikeOptions extends PeerOptions {
  readonly share?: number;
  readonly seed?: number;
  readonly prefix?: string;
  readonly peer?: string[];
  readonly kind?: string[];
  readonly zone?: string[];
  readonly for?: string;
  readonly delay?: string;
  readonly parts?: number;
}

const FIRINGS_SHOWN = 12;

export function addChaosCommand(program: Command): void {
  const chaos = program.command("chaos").usage("<fault> [options] | <command>")
    .description("damage the peers that allow it, and watch them heal")
    .addHelpText(
      "after",
      '\n"coppice chaos list" explains the faults, and "coppice chaos strike --help" their options.',
    )
    .addHelpText(...examples(
      "chaos scramble --share 1",
      "chaos partition --peer peer-2 --for 20s",
      "chaos stop",
      "chaos run examples/scenarios/scramble.yaml",
    ));

  peerCommand(chaos, "strike <fault>", { isDefault: true })
    .description('one fault; the word "strike" may be left out')
    .option("--share <fraction>", "how much to damage, from 0 to 1 (default: 0.3)", parseShare)
    .option("--seed <n>", "repeats an earlier choice of damage", wholeNumber("--seed", 0))
    .option("--prefix <prefix>", "only the labels and keys that start with this")
    .option("--peer <name>", "only this peer, by name or id; may be repeated", repeated)
    .option("--kind <kind>", "only deno, browser or edge peers; may be repeated", repeated)
    .option("--zone <name>", "only the peers in this zone; may be repeated", repeated)
    .option("--for <duration>", "how long a lasting fault lasts (default: 10 periods)")
    .option("--delay <duration>", "how long the delay fault holds a packet back (default: a period)")
    .option(
      "--parts <n>",
      "into how many parts a partition splits the overlay (default: 2)",
      wholeNumber("--parts", 2),
    )
    .addHelpText(
      ...examples("chaos killed-node --prefix http --seed 7", "chaos loss --kind browser --for 30s"),
    )
    .action(strike);
  addRunCommand(chaos);
  addCompareCommand(chaos);
  chaos.command("list").description("explain the faults").option("--json", "print JSON").action(list);

  const control = (name: string, description: string): Command =>
    peerCommand(chaos, name).description(description).action(
      async (options: PeerOptions & { for?: string }) => {
        const client = new ApiClient(options);
        const asking = name === "status"
          ? client.get("/api/chaos")
          : client.post(`/api/chaos/${name}`, { for: options.for });
        printConditions(await asking as Condition[], options);
      },
    );
  control("status", "show the peers that allow chaos, and what it is doing to them");
  control("stop", "end every lasting fault and hold");
  control("hold", "pause repair, so that damage can be looked at")
    .addOption(new Option("--for <duration>", "when the hold ends by itself").default("1m"));
  peerCommand(chaos, "step").description("let held repair take one round, and name the rules that fired")
    .action(step);
  control("resume", "let repair go on");
}

async function strike(name: string, options: StrikeOptions): Promise<void> {
  const { share, seed, prefix, peer: peers, kind: kinds, zone: zones, delay, parts } = options;
  const fault = checkFault({
    fault: name,
    share,
    seed,
    prefix,
    peers,
    kinds,
    zones,
    for: options.for,
    delay,
    parts,
  });
  const result = await new ApiClient(options).post<Strike>("/api/chaos", fault);
  if (options.json) return printJson(result);
  const { unit } = FAULTS[name as FaultName];
  const where = count(result.peers, "peer");
  print(
    result.forMs === undefined
      ? `Struck ${count(result.struck, unit, unitsOf(name as FaultName))} on ${where} (seed ${result.seed}).`
      : `Started ${name} on ${where} for ${formatDuration(result.forMs)} (seed ${result.seed}). ` +
        '"chaos stop" ends it sooner.',
  );
}

function list({ json }: { json?: true }): void {
  const faults = FAULT_NAMES.map((fault) => ({
    fault,
    ...FAULTS[fault],
    does: EXPLANATIONS[fault],
    lasts: lasts(fault),
  }));
  if (json) return printJson(faults);
  printTable(
    ["FAULT", "GROUP", "SHARE OF", "LASTS", "WHAT IT DOES"],
    faults.map(({ fault, group, lasts, does }) => [fault, group, unitsOf(fault), lasts ? "yes" : "no", does]),
  );
}

function printConditions(conditions: readonly Condition[], { json }: PeerOptions): void {
  if (json) return printJson(conditions);
  printTable(
    ["PEER", "REPAIR", "LASTING FAULTS"],
    conditions.map((
      { name, held, lasting },
    ) => [name, held ? "held" : "running", lasting.join(", ") || "none"]),
  );
}

async function step(options: PeerOptions): Promise<void> {
  const round = await new ApiClient(options).post<Round>("/api/chaos/step");
  if (options.json) return printJson(round);
  print(`${count(round.transitions, "transition")} in this round.`);
  if (round.transitions === 0) return;
  printTable(["RULE", "FIRED"], Object.entries(round.rules).sort(([, a], [, b]) => b - a));
  print("");
  const telling = round.firings.toSorted((a, b) => Number(b.from !== b.to) - Number(a.from !== a.to));
  for (const { node, event, rules, from, to, sent } of telling.slice(0, FIRINGS_SHOWN)) {
    const outcome = [
      from !== to && `${from} → ${to}`,
      sent.length > 0 && `sent ${[...new Set(sent)].join(", ")}`,
    ];
    print(
      printable(
        [`${quote(node.label)} got ${event}: ${rules.join(", ")}`, ...outcome.filter(Boolean)].join("; "),
      ),
    );
  }
}

function parseShare(text: string): number {
  if (text.trim() !== "" && Number(text) >= 0 && Number(text) <= 1) return Number(text);
  throw mustBe("--share", "a number from 0 to 1", text);
}
