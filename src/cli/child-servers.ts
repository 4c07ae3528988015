import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { CoppiceError } from "../base/errors.ts";
import { DENO_ARGS } from "./built.ts";
import { STOP_WITH_STDIN } from "./stopping.ts";

/** Longer than a peer takes to hand its nodes over. */
const KILL_AFTER_MS = 7_000;

export interface ChildServer {
  readonly pid: number;
  /** The address in the line with which it said that it is ready. */
  readonly url: string;
}

/** Other `coppice` commands, as processes that end with this one. */
export class ChildServers implements AsyncDisposable {
  readonly #running = new Set<Deno.ChildProcess>();

  /** They find the token in their environment, since every user can see a process's arguments. */
  constructor(private readonly token = "") {}

  /** Resolves once the server is ready. What it says on standard error is passed on. */
  async start(...args: string[]): Promise<ChildServer> {
    const child = new Deno.Command(Deno.execPath(), {
      args: [...DENO_ARGS, ...args],
      env: { [STOP_WITH_STDIN]: "1", COPPICE_TOKEN: this.token },
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    this.#running.add(child);
    child.status.then(() => this.#running.delete(child));

    const url = await firstUrl(child.stdout);
    if (url) return { pid: child.pid, url };
    const code = (await child.status).code === 2 ? "bad_input" : "unreachable";
    throw new CoppiceError(code, `"coppice ${args[0]}" could not start`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const timer = setTimeout(() => this.#running.forEach((child) => child.kill("SIGKILL")), KILL_AFTER_MS);
    await Promise.allSettled([...this.#running].flatMap((child) => [child.stdin.close(), child.status]));
    clearTimeout(timer);
  }
}

/** Null if the output ends without one. The rest is read and dropped, so that the writer never blocks. */
function firstUrl(output: ReadableStream<Uint8Array>): Promise<string | null> {
  return new Promise((resolve, reject) => {
    createInterface({ input: Readable.from(output) }).on("line", (line) => {
      const url = /https?:\/\/\S+$/.exec(line)?.[0];
      if (url) resolve(url);
    }).on("close", () => resolve(null)).on("error", reject);
  });
}
