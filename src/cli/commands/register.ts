import type { Command } from "commander";
import { badInput, quote } from "../../base/errors.ts";
import type { CheckDefinition } from "../../registry/model/checks.ts";
import { checkRegistration } from "../../registry/model/registration.ts";
import { ApiClient } from "../client.ts";
import { examples, peerCommand, type PeerOptions, repeated, wholeNumber } from "../options.ts";
import { note, print, printJson } from "../output.ts";
import { parsePairs } from "../pairs.ts";
import { runRegistered } from "../run-registered.ts";

interface RegisterOptions extends PeerOptions {
  readonly attr?: readonly string[];
  readonly id?: string;
  readonly weight?: number;
  readonly ttl?: string;
  readonly linger?: string;
  readonly check?: readonly string[];
  readonly checkInterval?: string;
  readonly checkTimeout?: string;
  readonly removeAfter?: string;
}

/** How long the record of a command outlasts a `kill -9` of this process. */
const COMMAND_TTL_MS = 5_000;

export function addRegisterCommand(program: Command): void {
  peerCommand(program, "register <name> [endpoint] [command...]")
    .usage("[options] <name> [endpoint] [-- command...]")
    .description("register a record; with a command, for as long as that runs")
    .option("--attr <key=value>", "an attribute; may be repeated", repeated)
    .option("--id <id>", "tells records of one name apart (default: the endpoint, else the name)")
    .option("--weight <n>", "its share of the calls (default: 1)", wholeNumber("--weight", 0))
    .option("--ttl <duration>", "withdraw it unless registered again within this time (with a command: 5s)")
    .option("--linger <duration>", "how long it outlasts a peer that goes silent (default: 10s)")
    .option(
      "--check <target>",
      "a health check: a URL, tcp://HOST:PORT, grpc://HOST:PORT or ttl:DURATION; may be repeated",
      repeated,
    )
    .option("--check-interval <duration>", "between probes (default: 10s)")
    .option("--check-timeout <duration>", "for one probe (default: 5s)")
    .option("--remove-after <duration>", "withdraw it once a check has been critical for this long")
    .addHelpText(...examples(
      "register db/main 10.0.0.5:5432 --attr role=primary --attr cores=8",
      "register api 10.0.0.6:8080 --check http://10.0.0.6:8080/health --remove-after 10m",
      "register web 127.0.0.1:8000 -- python3 -m http.server 8000",
    ))
    .action((_name, _endpoint, _command, options: RegisterOptions, { args }: Command) =>
      register(splitOperands(args, Deno.args), options)
    );
}

async function register(
  { name, endpoint, command }: ReturnType<typeof splitOperands>,
  options: RegisterOptions,
): Promise<void> {
  const { ttl, linger, weight } = options;
  const [attrs, checks] = [parsePairs(options.attr ?? [], "--attr"), checksOf(options)];
  const record = { name, endpoint, id: options.id, attrs, ttl, linger, checks, weight };
  const { id, ttlMs } = checkRegistration(record);
  const client = new ApiClient(options);
  if (command.length > 0) {
    Deno.exitCode = await runRegistered(client, { ...record, id, ttl: ttlMs ?? COMMAND_TTL_MS }, command);
    return;
  }
  const answer = await client.post("/api/records", [record]);
  if (options.json) printJson(answer);
  else print(`Registered ${quote(name)}${endpoint ? ` at ${quote(endpoint)}` : ""}.`);
  if (checks) note("It is found while its checks pass; lookup --critical shows it either way.");
}

function checksOf(options: RegisterOptions): CheckDefinition[] | undefined {
  const { check: targets, checkInterval: interval, checkTimeout: timeout, removeAfter } = options;
  if (!targets && (interval ?? timeout ?? removeAfter) !== undefined) {
    throw badInput("--check-interval, --check-timeout and --remove-after need a --check");
  }
  return targets?.map((target) => {
    if (/^https?:\/\//i.test(target)) return { http: target, interval, timeout, removeAfter };
    if (/^tcp:\/\//i.test(target)) {
      return { tcp: target.slice("tcp://".length), interval, timeout, removeAfter };
    }
    const [, secure, grpc] = /^grpc(s?):\/\/(.*)/i.exec(target) ?? [];
    if (grpc !== undefined) return { grpc, tls: secure !== "", interval, timeout, removeAfter };
    if (/^ttl:/i.test(target)) return { ttl: target.slice("ttl:".length), removeAfter };
    throw badInput(
      `--check takes an http(s) URL, tcp://HOST:PORT, grpc(s)://HOST:PORT or ttl:DURATION, not ${
        quote(target)
      }; ` +
        "scripts are not supported",
    );
  });
}

/** Commander drops the `--`, without which a command could not be told from an endpoint. */
function splitOperands(operands: readonly string[], argv: readonly string[]) {
  // The first `--` may only be there to let a name start with a dash.
  const afterDashes = argv.includes("--") ? argv.length - argv.indexOf("--") - 1 : 0;
  const dashesAt = operands.length - afterDashes;
  const ownCount = dashesAt > 0
    ? dashesAt
    : operands.includes("--")
    ? operands.indexOf("--")
    : operands.length;
  const [name, endpoint, extra] = operands.slice(0, ownCount);
  if (name === undefined || extra !== undefined) {
    throw badInput("register takes a name and at most one endpoint; put -- before a command");
  }
  return {
    name,
    endpoint: endpoint as string | undefined,
    command: operands.slice(ownCount + Number(dashesAt <= 0)),
  };
}
