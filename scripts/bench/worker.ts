import { join } from "node:path";
import { bundle } from "../../src/cli/build/bundle.ts";
import { RIVALS_FOLDER } from "./install.ts";
import { Process } from "./process.ts";
import { type Methods, RIVALS } from "./workers/serve.ts";

/** Node 20 lacks it. */
const WITH_RESOLVERS = `Promise.withResolvers ??= () => {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
};`;

/** The benchmark's end of a program in workers/. */
export class Worker<Served extends Methods> implements AsyncDisposable {
  private constructor(readonly process: Process) {}

  static inDeno<Served extends Methods>(file: string, name = file): Worker<Served> {
    return new Worker(Process.deno(name, [pathOf(file)]));
  }

  /** The rivals' libraries were made for Node, so that is where they run. It takes no TypeScript. */
  static async inNode<Served extends Methods>(file: string, folder: string): Promise<Worker<Served>> {
    const script = join(folder, `${file}.mjs`);
    const options = { platform: "node", minify: false, banner: { js: WITH_RESOLVERS } } as const;
    await Deno.writeFile(script, await bundle({ entryPoints: [pathOf(file)], ...options }));
    return new Worker(new Process(file, ["node", script], { [RIVALS]: join(RIVALS_FOLDER, "package.json") }));
  }

  async call<Name extends keyof Served>(
    method: Name,
    ...args: Parameters<Served[Name]>
  ): Promise<Awaited<ReturnType<Served[Name]>>> {
    await this.process.writeLine(JSON.stringify([method, args]));
    const { value, error } = JSON.parse(await this.process.readLine());
    if (error !== undefined) throw new Error(`${this.process.name}, in ${String(method)}: ${error}`);
    return value;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.process.kill();
  }
}

function pathOf(file: string): string {
  return join(import.meta.dirname!, "workers", `${file}.ts`);
}
