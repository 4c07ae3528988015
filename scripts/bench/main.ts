/** `deno task bench`. docs/benchmarks.md gives the method. */
import { cpus, loadavg } from "node:os";
import { Command, InvalidArgumentError } from "commander";
import { messageOf } from "../../src/base/errors.ts";
import { wholeNumber } from "../../src/cli/options.ts";
import { openArena } from "./arena.ts";
import { type Finding, judge, markdownTable } from "./findings.ts";
import { profile } from "./inspector.ts";
import { consulProgram, etcdProgram, outputOf } from "./install.ts";
import { killAll } from "./process.ts";
import { bundleSize } from "./rows/bundle.ts";
import { keyedRows } from "./rows/keyed.ts";
import { http, lookup, lookups, prefix } from "./rows/reads.ts";
import { bystanders, hot, repeated, scan } from "./rows/views.ts";
import { wideAreaRows } from "./rows/wide-area.ts";
import { wordRows } from "./rows/words.ts";
import { crowd, guestRegister, httpRegister, kill, register, watch } from "./rows/writes.ts";
import { FULL, QUICK, type Settings } from "./settings.ts";

/** In the order in which they run: those that add names come after those that read. */
const ARENA_ROWS = {
  lookup,
  lookups,
  http,
  prefix,
  repeated,
  hot,
  scan,
  watch,
  bystanders,
  kill,
  register,
  "http-register": httpRegister,
  "guest-register": guestRegister,
  crowd,
};
const ROWS = [...Object.keys(ARENA_ROWS), "wide", "words", "idle", "keyed", "bundle"];

interface Options extends Pick<Settings, "names" | "words" | "period" | "keyless" | "profile"> {
  readonly only?: string[];
  readonly rounds?: number;
  readonly quick?: true;
  readonly json?: true;
}

function parseRows(text: string): string[] {
  const rows = text.split(",");
  if (rows.every((row) => ROWS.includes(row))) return rows;
  throw new InvalidArgumentError(`The rows are ${ROWS.join(", ")}.`);
}

function readableFile(path: string): string {
  try {
    Deno.readFileSync(path);
    return path;
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

async function* arenaRows(settings: Settings, rows: ReadonlySet<string>): AsyncGenerator<Finding> {
  console.error("Starting Coppice and etcd");
  await using arena = await openArena(settings);
  const { coppice, client, guest } = arena;
  for (const [name, row] of Object.entries(ARENA_ROWS).filter(([name]) => rows.has(name))) {
    console.error(`Measuring ${name}`);
    const processes = [...coppice.processes, client.process, guest.process];
    await using _ = settings.profile ? await profile(processes, settings.profile, name) : null;
    yield* await row(arena);
  }
}

async function* measure(settings: Settings, rows: ReadonlySet<string>): AsyncGenerator<Finding> {
  if (usesArena(rows)) yield* arenaRows(settings, rows);
  if (rows.has("wide")) {
    console.error("Measuring across a wide area");
    yield* await wideAreaRows(settings);
  }
  if (rows.has("words") || rows.has("idle")) {
    console.error("Measuring on words");
    yield* await wordRows(settings, rows);
  }
  if (rows.has("keyed")) {
    console.error("Measuring many records with a key");
    yield* await keyedRows(settings);
  }
  if (rows.has("bundle")) yield* await bundleSize();
}

function usesArena(rows: ReadonlySet<string>): boolean {
  return Object.keys(ARENA_ROWS).some((row) => rows.has(row));
}

function describeMachine(rows: ReadonlySet<string>): string {
  const versionOf = (program: string) => /[\d.]+/.exec(outputOf([program, "--version"]) ?? "")?.[0];
  return [
    `${navigator.hardwareConcurrency} ${Deno.build.arch} cores (${cpus()[0].model})`,
    `load ${loadavg()[0].toFixed(1)} at the start`,
    `Deno ${Deno.version.deno}`,
    ...usesArena(rows) || rows.has("wide")
      ? [`Node ${versionOf("node")}`, `etcd ${versionOf(etcdProgram())}`]
      : [],
    ...rows.has("hot") || rows.has("wide") ? [`Consul ${versionOf(consulProgram())}`] : [],
  ].join(", ");
}

async function main({ only = ROWS, rounds, quick, json, ...given }: Options): Promise<never> {
  const rows = new Set(only);
  const folder = Deno.makeTempDirSync({ prefix: "coppice-bench-" });
  const exit = async (code: number): Promise<never> => {
    await killAll();
    Deno.removeSync(folder, { recursive: true });
    Deno.exit(code);
  };
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => exit(130));
  }

  const settings = { ...quick ? QUICK : FULL, ...rounds && { rounds, wordRounds: rounds }, ...given, folder };
  const findings: Finding[] = [];
  let machine = "";
  let failed = false;
  try {
    machine = describeMachine(rows);
    for await (const finding of measure(settings, rows)) findings.push(finding);
  } catch (error) {
    console.error(`error: ${messageOf(error)}`);
    failed = true;
  }
  // What was measured before a failure is still worth having.
  if (json) console.log(JSON.stringify({ machine, failed, findings: findings.map(judge) }, null, 2));
  else if (findings.length > 0) console.log(`${markdownTable(findings)}\n\n${machine}.`);
  return await exit(failed ? 1 : 0);
}

await new Command("deno task bench")
  .description(
    "Measures Coppice beside etcd, Consul, hyperdht and a bare WebSocket, on loopback and through a delaying proxy.",
  )
  .option("--only <rows>", `some of ${ROWS.join(",")}`, parseRows)
  .option("--quick", "short rounds and few words, to try a change")
  .option("--rounds <count>", "how often each thing is measured", wholeNumber("--rounds"))
  .option("--names <file>", "names, one a line (default: IANA's service names)", readableFile)
  .option("--words <file>", "the names of the rows words and idle (default: made-up words)", readableFile)
  .option("--profile <folder>", "write a CPU profile of each Coppice process in each row; it slows them")
  .option("--period <duration>", "the overlay's; a long one keeps it together on a starved machine")
  .option("--keyless", "give the overlay no key")
  .option("--json", "print JSON, with the figure of every round")
  .action(main)
  .parseAsync(Deno.args, { from: "user" })
  .catch((error) => {
    console.error(`error: ${messageOf(error)}`);
    Deno.exit(2);
  });
