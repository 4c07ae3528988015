import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { CoppiceError, messageOf, unreachable } from "../../base/errors.ts";
import type { Log } from "../../base/ports.ts";
import { type ListenAddress, localUrl } from "../../platform/server/address.ts";
import { ApiClient } from "../client.ts";
import { whenAborted } from "../stopping.ts";
import { workerdConfig, type WorkerPlan } from "./config.ts";
import { cannotRun, WorkerdProcess } from "./process.ts";

export interface LocalWorkerOptions extends WorkerPlan {
  readonly script: Uint8Array;
  /** From `claimAddress`. */
  readonly address: ListenAddress;
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** Where its objects are stored. Without it they last as long as this process. */
  readonly data?: string;
  readonly log: Log;
}

export interface LocalWorker extends AsyncDisposable {
  readonly url: string;
  readonly client: ApiClient;
  /** Resolves when the signal aborts, and rejects if workerd ends first. */
  runUntil(stopping: AbortSignal): Promise<void>;
}

/** Runs one of Coppice's Workers in workerd. Resolves once it listens. */
export async function startWorker(options: LocalWorkerOptions): Promise<LocalWorker> {
  const { script, address, log } = options;
  const env = Object.fromEntries(Object.entries(options.variables).map(([name, text]) => [name, text ?? ""]));

  await using undo = new AsyncDisposableStack();
  const scratch = Deno.makeTempDirSync({ prefix: "coppice-workerd-" });
  undo.defer(() => Deno.remove(scratch, { recursive: true }));
  const data = resolve(options.data ?? scratch);
  undo.use(lockFolder(data));
  Deno.writeFileSync(join(scratch, "worker.js"), script);
  Deno.writeTextFileSync(join(scratch, "config.capnp"), workerdConfig(options, Object.keys(env)));

  const args = [
    "serve",
    join(scratch, "config.capnp"),
    `--socket-addr=http=${address.host}:${address.port}`,
    `--directory-path=data=${data}`,
    ...options.tokenFolder ? [`--directory-path=tokens=${options.tokenFolder}`] : [],
    "--control-fd=1",
  ];
  const workerd = undo.use(new WorkerdProcess(args, env, scratch));
  await follow(workerd, log);

  const url = localUrl("http", address);
  const resources = undo.move();
  return {
    url,
    client: new ApiClient({ api: url }),
    async runUntil(stopping) {
      await Promise.race([whenAborted(stopping), workerd.ended]);
      if (stopping.aborted) return;
      const { signal, code } = await workerd.child.status;
      throw unreachable(`workerd ended unexpectedly (${signal ?? `status ${code}`})`);
    },
    [Symbol.asyncDispose]: () => resources.disposeAsync(),
  };
}

/** Passes on what workerd and the worker say. Resolves when it listens, and rejects if it ends before that. */
function follow({ child, ended }: WorkerdProcess, log: Log): Promise<void> {
  return new Promise((resolve, reject) => {
    let lastWords = "it ended at once";
    linesOf(child.stdout).on("line", (line) => {
      const { level = "info", event, ...fields } = parseLine(line);
      if (event === "listen") resolve();
      else log(level, event, fields);
    });
    const errors = linesOf(child.stderr).on("line", (line) => {
      if (line.startsWith("Listening on")) return;
      if (!line.startsWith("stack:")) lastWords = line;
      log("debug", "workerd", { said: line });
    });
    errors.on("close", () => ended.then(() => reject(cannotRun(lastWords))));
  });
}

function linesOf(stream: ReadableStream<Uint8Array>): ReturnType<typeof createInterface> {
  return createInterface({ input: Readable.from(stream) });
}

function parseLine(line: string): { level?: Parameters<Log>[0]; event: string; said?: string } {
  try {
    return { event: "workerd", ...JSON.parse(line) };
  } catch {
    return { event: "workerd", said: line };
  }
}

/** workerd would let two processes run one identity. The system releases this lock when its holder dies. */
function lockFolder(folder: string): Deno.FsFile {
  let file;
  try {
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    file = Deno.openSync(join(folder, "workerd.lock"), { create: true, write: true });
  } catch (error) {
    throw new CoppiceError("bad_data_folder", `cannot use the data folder ${folder}: ${messageOf(error)}`);
  }
  if (file.tryLockSync(true)) return file;
  file.close();
  throw new CoppiceError(
    "data_folder_in_use",
    `another edge peer is using the data folder ${folder}; stop it, or give this one a folder of its own`,
  );
}
