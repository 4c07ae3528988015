import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build, stop } from "esbuild";

const WEB = fileURLToPath(new URL("../../../web/", import.meta.url));
const SCENARIOS = new URL("../../../examples/scenarios/", import.meta.url);

/** The console's files, by their path below its address: `index.html`, `main.js` and so on. */
export async function buildConsole(): Promise<Record<string, Uint8Array>> {
  try {
    const { outputFiles } = await build({
      absWorkingDir: WEB,
      entryPoints: ["index.html", "icon.svg", "main.tsx", "style.css"],
      loader: { ".html": "copy", ".svg": "copy" },
      outdir: WEB,
      write: false,
      allowOverwrite: true,
      bundle: true,
      splitting: true,
      minify: true,
      format: "esm",
      target: ["es2022", "chrome122", "firefox131", "safari18"],
      jsx: "automatic",
      jsxImportSource: "preact",
      // These builds bring their own streams and buffers.
      alias: {
        "csv-parse": "csv-parse/browser/esm",
        "csv-parse/sync": "csv-parse/browser/esm/sync",
        "csv-stringify/sync": "csv-stringify/browser/esm/sync",
      },
      define: { SCENARIO_TEXTS: JSON.stringify(scenarioTexts()) },
      logLevel: "silent",
    });
    return Object.fromEntries(outputFiles.map(({ path, contents }) => [path.slice(WEB.length), contents]));
  } finally {
    await stop();
  }
}

function scenarioTexts(): string[] {
  const files = readdirSync(SCENARIOS).filter((name) => /\.(yaml|json)$/.test(name));
  return files.sort().map((name) => readFileSync(new URL(name, SCENARIOS), "utf8"));
}
