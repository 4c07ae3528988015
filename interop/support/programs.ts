/** Where the outside programs are: among those fetched for these tests, or on the PATH. */
import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { until } from "../../test/support/until.ts";

const CACHE = fileURLToPath(new URL("../../node_modules/.cache", import.meta.url));
export const DEBIAN = join(CACHE, "debian");
export const CONDA = join(CACHE, "conda");

export function locate(program: string): string | undefined {
  return copiesOf(program)[0];
}

/** Debian builds Prometheus without Consul discovery, so the first copy may not do. */
export function locatePrometheusWithConsul(): string | undefined {
  const config = Deno.makeTempFileSync({ prefix: "coppice-" });
  try {
    // Every build refuses this, but only one that knows the field gets as far as missing the job's name.
    Deno.writeTextFileSync(config, "scrape_configs: [{consul_sd_configs: []}]");
    return copiesOf("prometheus").find((path) => {
      const { stderr } = commandAt(path, { args: [`--config.file=${config}`] }).outputSync();
      return new TextDecoder().decode(stderr).includes("job_name is empty");
    });
  } finally {
    Deno.removeSync(config);
  }
}

export function commandAt(path: string | undefined, options: Deno.CommandOptions): Deno.Command {
  if (!path) throw new Error('an outside program is missing; "deno task interop" fetches it');
  const libraries = path.startsWith(DEBIAN) && { LD_LIBRARY_PATH: debianLibraries() };
  // HashiCorp's programs would ask the internet for news of updates.
  return new Deno.Command(path, {
    ...options,
    env: { CHECKPOINT_DISABLE: "1", ...libraries, ...options.env },
  });
}

/** Runs until it is disposed of. `said` gives all its output so far. */
export function startProgram(program: string, options: Deno.CommandOptions) {
  const child = commandAt(locate(program), { ...options, stdin: "null", stdout: "piped", stderr: "piped" })
    .spawn();
  let [output, hasEnded] = ["", false];
  const reading = [child.stdout, child.stderr].map(async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) output += text;
  });
  const ended = Promise.all([child.status.then(() => hasEnded = true), ...reading]);
  return {
    said: () => output,
    /** Like `until`, but a failure comes at once if the program ends, and shows what it said. */
    async until(condition: () => unknown) {
      const result = await until(async () => hasEnded || await condition()).catch((error) => error);
      if (!hasEnded && !(result instanceof Error)) return result;
      throw new Error(`${program} ${hasEnded ? "ended" : "did not get there"}:\n${output.slice(-4000)}`, {
        cause: result,
      });
    },
    async [Symbol.asyncDispose]() {
      if (!hasEnded) child.kill();
      await ended;
    },
  };
}

function copiesOf(program: string): string[] {
  const folders = [
    join(DEBIAN, "usr/bin"),
    join(DEBIAN, "usr/sbin"),
    ...Deno.env.get("PATH")?.split(delimiter) ?? [],
    "/usr/sbin",
    join(CONDA, "bin"),
  ];
  return folders.map((folder) => join(folder, program)).filter((path) => existsSync(path));
}

function debianLibraries(): string {
  return ["lib", "usr/lib"].map((folder) => join(DEBIAN, folder)).filter((folder) => existsSync(folder))
    .flatMap((folder) => [folder, ...readdirSync(folder).map((inner) => join(folder, inner))])
    .join(delimiter);
}
