import { badInput, messageOf, quote } from "../base/errors.ts";
import type { Registration } from "../registry/model/registration.ts";
import type { ApiClient } from "./client.ts";
import { note } from "./output.ts";

const FORWARDED: readonly Deno.Signal[] = Deno.build.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"];
/** Two renewals in a row may be lost before the record is. */
const RENEWALS_PER_TTL = 3;
const REQUEST_TIMEOUT_MS = 5_000;

type Leased = Registration & { readonly id: string; readonly ttl: number };

/**
 * Keeps a record registered for as long as a command runs, and gives the command's exit code. The ttl
 * withdraws the record if this process is killed before it can.
 */
export async function runRegistered(
  client: ApiClient,
  record: Leased,
  command: readonly string[],
): Promise<number> {
  // First, so that a command that nobody could find is never started.
  await client.post("/api/records", [record]);
  const lease = new Lease(client, record);
  try {
    return await run(
      command,
      () => note(`Registered ${quote(record.name)} while ${quote(command[0])} runs.`),
    );
  } finally {
    await lease.withdraw();
  }
}

async function run([program, ...args]: readonly string[], onStart: () => void): Promise<number> {
  let child: Deno.ChildProcess | undefined;
  const listeners = FORWARDED.map((signal) => [signal, () => forward(child, signal)] as const);
  for (const [signal, listener] of listeners) Deno.addSignalListener(signal, listener);
  try {
    child = new Deno.Command(program, { args, stdin: "inherit", stdout: "inherit", stderr: "inherit" })
      .spawn();
    onStart();
    // For a command that a signal ended this is 128 plus the signal's number, as in a shell.
    return (await child.status).code;
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound ? "there is no such program" : messageOf(error);
    throw badInput(`cannot run ${quote(program)}: ${cause}`, { cause: error });
  } finally {
    for (const [signal, listener] of listeners) Deno.removeSignalListener(signal, listener);
  }
}

function forward(child: Deno.ChildProcess | undefined, signal: Deno.Signal): void {
  // A terminal sends Ctrl-C to the command as well, and many servers take a second one to mean "stop at once".
  if (signal === "SIGINT" && Deno.stdin.isTerminal()) return;
  try {
    child?.kill(signal);
  } catch (error) {
    // A TypeError says that it has just ended, which its status is about to report.
    if (!(error instanceof TypeError)) note(`warning: cannot pass ${signal} on: ${messageOf(error)}`);
  }
}

/** Renews a record until it is withdrawn. A peer that goes away never takes the command with it. */
class Lease {
  #timer: ReturnType<typeof setTimeout> | undefined;
  #renewal: Promise<void> | undefined;
  #isFailing = false;

  constructor(readonly client: ApiClient, readonly record: Leased) {
    this.#schedule();
  }

  async withdraw(): Promise<void> {
    // A renewal that arrived after the withdrawal would bring the record back.
    await this.#renewal;
    clearTimeout(this.#timer);
    const { name, id } = this.record;
    await this.client.request("DELETE", "/api/records", {
      query: { name, id },
      timeoutMs: REQUEST_TIMEOUT_MS,
    })
      .catch((error) => note(`warning: ${quote(name)} is left to expire: ${messageOf(error)}`));
  }

  #schedule(): void {
    const delayMs = Math.min(this.record.ttl / RENEWALS_PER_TTL, 2 ** 31 - 1);
    this.#timer = setTimeout(() => this.#renewal = this.#renew(), delayMs);
  }

  async #renew(): Promise<void> {
    const { name } = this.record;
    try {
      await this.client.request("POST", "/api/records", {
        body: [this.record],
        timeoutMs: REQUEST_TIMEOUT_MS,
      });
      if (this.#isFailing) note(`Registered ${quote(name)} again.`);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) {
        note(`warning: cannot renew ${quote(name)}, and will keep trying: ${messageOf(error)}`);
      }
      this.#isFailing = true;
    }
    this.#schedule();
  }
}
