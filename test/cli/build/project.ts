import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { descendantsOf, untilGone } from "../../platform/edge/support.ts";
import { until } from "../../support/until.ts";

/** npm itself needs a shell, and for a git URL git and the utilities that its scripts call. */
const TOOLS = ["node", "npm", "npx", "sh", "git", "basename", "sed", "uname"];

/** A folder to serve as the whole PATH of a machine that has Node and nothing else. */
export function nodeOnlyPath(folder: string): string {
  Deno.mkdirSync(folder);
  for (const tool of TOOLS) {
    const found = Deno.env.get("PATH")!.split(delimiter).map((place) => join(place, tool)).find(existsSync);
    assert.ok(found, `the package check needs ${tool} on the PATH`);
    Deno.symlinkSync(found, join(folder, tool));
  }
  return folder;
}

export interface Server extends AsyncDisposable {
  readonly pid: number;
  /** What the awaited pattern matched. */
  readonly said: RegExpExecArray;
}

/** A user's folder, and the commands that they run in it. */
export class Project {
  constructor(readonly folder: string, readonly env: Record<string, string>) {
    Deno.mkdirSync(folder, { recursive: true });
  }

  write(files: Record<string, string>): void {
    for (const [path, text] of Object.entries(files)) {
      Deno.mkdirSync(dirname(join(this.folder, path)), { recursive: true });
      Deno.writeTextFileSync(join(this.folder, path), text);
    }
  }

  /** Its standard output. Throws unless it succeeds. */
  async run(...command: string[]): Promise<string> {
    const { child, output } = this.#spawn(command);
    const [code] = await once(child, "close");
    assert.equal(code, 0, `${command.join(" ")} failed:\n${output.all}`);
    return output.stdout;
  }

  /** Resolves once it has said what is awaited. Disposing of it is a Ctrl-C, which must leave no process behind. */
  async start(awaited: RegExp, ...command: string[]): Promise<Server> {
    const { child, output } = this.#spawn(command);
    const pid = child.pid!;
    const isRunning = (): boolean => child.exitCode === null && child.signalCode === null;
    const stop = async (): Promise<void> => {
      if (!isRunning()) return;
      const started = [{ pid }, ...descendantsOf(pid)];
      Deno.kill(-pid, "SIGINT");
      await untilGone(started);
    };
    await until(() => !isRunning() || awaited.test(output.all), { timeoutMs: 180_000 }).catch(stop);
    const said = awaited.exec(output.all);
    assert.ok(said, `${command.join(" ")} did not get ready:\n${output.all}`);
    return { pid, said, [Symbol.asyncDispose]: stop };
  }

  #spawn([program, ...args]: string[]) {
    const env = { ...Deno.env.toObject(), NO_COLOR: "1", CI: "1", ...this.env };
    // In a process group of its own, as a terminal would run it.
    const child = spawn(program, args, { cwd: this.folder, env, detached: true, timeout: 600_000 });
    const output = { stdout: "", all: "" };
    child.on("error", (error) => output.all += error.message);
    child.stdout.on("data", (text) => output.stdout += text);
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => output.all += text);
    return { child, output };
  }
}
