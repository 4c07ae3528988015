import { delimiter, dirname, join } from "node:path";
import { descendantsOf, untilGone } from "../platform/edge/support.ts";
import { until } from "./until.ts";

const JOB_NOTICE = /^\S*bash: line \d+: +\d+ (Killed|Terminated).*\n/gm;

/** One bash, in which each command writes to a file of its own, as it may go on in the background. */
export class Terminal {
  /** Every process that was seen under the shell. */
  started = [];
  #folder = Deno.makeTempDirSync();
  #commands = 0;
  /** The exit status of the last command. */
  status;
  #bash;
  #keyboard;
  #ready;

  /** Programs are looked for in `cwd` first. */
  constructor(cwd) {
    this.#bash = new Deno.Command("bash", {
      cwd,
      env: {
        PATH: [cwd, dirname(Deno.execPath()), Deno.env.get("PATH")].join(delimiter),
        TMPDIR: this.#folder,
        COPPICE_TOKEN: "",
        BASH_ENV: "",
      },
      stdin: "piped",
      stdout: "null",
      stderr: "null",
    }).spawn();
    this.#keyboard = this.#bash.stdin.getWriter();
    // The trap is for a test that is itself killed, which closes the shell's input.
    this.#ready = this.#type("shopt -s expand_aliases; trap 'kill -9 $(jobs -p) 2>/dev/null' EXIT");
  }

  /** Resolves when the prompt would be back, with a function that gives the output so far. */
  async run(command) {
    const file = join(this.#folder, `output-${this.#commands++}`);
    await this.#ready;
    await this.#type(`{ ${command}\n} </dev/null >'${file}' 2>&1; echo $? >'${file}.done'`);
    this.status = Number(await until(() => Deno.readTextFileSync(`${file}.done`)));
    this.started.push(...descendantsOf(this.#bash.pid));
    return () => Deno.readTextFileSync(file).replace(JOB_NOTICE, "");
  }

  #type(line) {
    return this.#keyboard.write(new TextEncoder().encode(`${line}\n`));
  }

  async [Symbol.asyncDispose]() {
    const left = descendantsOf(this.#bash.pid);
    for (const { pid } of left) {
      try {
        Deno.kill(pid, "SIGKILL");
      } catch {
        // It has ended already.
      }
    }
    await this.#keyboard.close();
    await this.#bash.status;
    await untilGone(left);
    await Deno.remove(this.#folder, { recursive: true });
  }
}
