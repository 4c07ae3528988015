import { createRequire } from "node:module";
import { type CoppiceError, messageOf, unsupported } from "../../base/errors.ts";

/**
 * workerd takes over the shell's process, beside a watcher that holds this command's pipe. If the pipe closes
 * unannounced the command has died, however it died, and the watcher ends workerd and removes its scratch folder ($0).
 * Ctrl-C is left to the command, which has the peers leave first.
 */
const WATCHDOG = `trap '' INT HUP TERM
exec 3<&0
{ read -r _ <&3 || { kill -9 $$; command -p rm -rf "$0"; }; } >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-`;

/** The path of the binary that the `workerd` package installed for this system. */
function workerdPath(): string {
  try {
    return Deno.env.get("COPPICE_WORKERD") || createRequire(import.meta.url)("workerd").default;
  } catch (error) {
    throw cannotRun(messageOf(error).split("\n")[0]);
  }
}

export function cannotRun(reason: string): CoppiceError {
  return unsupported(
    `workerd cannot run here (${reason}); install the optional package workerd, or set COPPICE_WORKERD to a binary`,
  );
}

/** A workerd process that cannot outlive this one. */
export class WorkerdProcess implements AsyncDisposable {
  readonly child: Deno.ChildProcess;
  /** Resolves once it has ended, for whatever reason. */
  readonly ended: Promise<void>;
  #running = true;

  constructor(args: readonly string[], env: Record<string, string>, scratch: string) {
    // On Windows, a process's children end with it.
    const [program, ...prefix] = Deno.build.os === "windows"
      ? [workerdPath()]
      : ["/bin/sh", "-c", WATCHDOG, scratch, workerdPath()];
    const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    try {
      this.child = new Deno.Command(program, { args: [...prefix, ...args], env, ...pipes }).spawn();
    } catch (error) {
      throw cannotRun(messageOf(error));
    }
    this.ended = this.child.status.then(async () => {
      this.#running = false;
      await new Response("\n").body!.pipeTo(this.child.stdin).catch(() => {});
    });
  }

  /** On SIGTERM it would wait for its WebSockets for ever, and all that it acknowledged is on disk already. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#running) this.child.kill("SIGKILL");
    await this.ended;
  }
}
