import { createRequire } from "node:module";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./bundle.ts";

const TSC_FLAGS = [
  ["--ignoreConfig"],
  ["--declaration", "--emitDeclarationOnly"],
  // `deno check` does the checking; this compiler does not know Deno's globals.
  ["--noCheck"],
  ["--target", "esnext"],
  ["--module", "nodenext"],
  ["--types", "node"],
  ["--rootDir", "."],
].flat();

const RELATIVE_IMPORT = /(?<=from |import[ (])"(\.{1,2}\/[^"]+)\.[jt]s"/g;

/** Writes the types of the entries and of what those refer to, in the source's layout. */
export async function writeDeclarations(entries: readonly string[], folder: string): Promise<void> {
  const emitted = Deno.makeTempDirSync({ prefix: "coppice-types-" });
  try {
    // It complains of modules whose inferred types cannot be written down. That matters only if one is needed.
    const complaints = await compile(entries, emitted);
    const needed = new Set(entries.map((entry) => join(entry.replace(/\.ts$/, ".d.ts"))));
    for (const path of needed) {
      if (!existsSync(join(emitted, path))) throw new Error(`${path} could not be written:\n${complaints}`);
      const text = Deno.readTextFileSync(join(emitted, path)).replace(RELATIVE_IMPORT, (_, target) => {
        needed.add(join(dirname(path), `${target}.d.ts`));
        return `"${target}.js"`;
      });
      // A stock tsconfig does not have this library, which `await using` needs.
      const reference = /Disposable|ispose\]/.test(text) ? '/// <reference lib="esnext.disposable" />\n' : "";
      Deno.mkdirSync(dirname(join(folder, path)), { recursive: true });
      Deno.writeTextFileSync(join(folder, path), reference + text);
    }
  } finally {
    Deno.removeSync(emitted, { recursive: true });
  }
}

/** Returns what the compiler said. */
async function compile(entries: readonly string[], folder: string): Promise<string> {
  const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin/tsc");
  const run = ["run", "-A", "--no-config", "--node-modules-dir=manual", tsc];
  const args = [...run, ...TSC_FLAGS, "--outDir", folder, ...entries];
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" }).output();
  return new TextDecoder().decode(stdout);
}
