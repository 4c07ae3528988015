/** Builds dist/, which is what the npm package runs. */
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { build, type BuildOptions, type Plugin } from "esbuild";
import manifest from "../../../package.json" with { type: "json" };
import { siteFiles, workerScript } from "./artifacts.ts";
import { bundle, ROOT } from "./bundle.ts";
import { writeDeclarations } from "./declarations.ts";
import { leanSimplePeer } from "./lean-simple-peer.ts";

const DIST = join(ROOT, "dist");

/** What the package depends on stays outside its bundles, for the user's package manager to install. */
const MODULES: BuildOptions = {
  absWorkingDir: ROOT,
  bundle: true,
  splitting: true,
  format: "esm",
  external: [
    ...Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
    "cloudflare:workers",
  ],
  logLevel: "warning",
};

const usePrebuilt: Plugin = {
  name: "prebuilt",
  setup: (build) =>
    build.onResolve({ filter: /\/built\.ts$/ }, () => ({ path: join(ROOT, "src/cli/prebuilt.ts") })),
};

const WEBRTC_PROGRAM = "coppice-webrtc";

const useBuiltWebRtcProgram: Plugin = {
  name: "built-webrtc-program",
  setup: (build) =>
    build.onLoad({ filter: /[\\/]webrtc[\\/]process\.ts$/ }, ({ path }) => ({
      contents: Deno.readTextFileSync(path).replace(`${WEBRTC_PROGRAM}.ts`, `${WEBRTC_PROGRAM}.cjs`),
      loader: "ts",
    })),
};

/** Development dependencies whose code is in the bundles. Commander is one because it warns when installed on Node 20. */
const ALSO_BUNDLED = [
  "commander",
  "core-js",
  "csv-stringify",
  "d3-scale",
  "eventsource-parser",
  "preact",
  "string-width",
  "uqr",
];

/** The licences of the packages that the bundles draw on, and of those that they draw on in turn. */
function notices(packages: readonly string[]): string {
  const folders = new Map(packages.map((name) => [name, installedFolder(name, ROOT)]));
  for (const folder of folders.values()) {
    const { dependencies = {} } = JSON.parse(Deno.readTextFileSync(join(folder, "package.json")));
    for (const name of Object.keys(dependencies)) folders.set(name, installedFolder(name, folder));
  }
  return [...folders].flatMap(([name, folder]) =>
    readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file))
      .map((file) => `${name}\n\n${Deno.readTextFileSync(join(folder, file)).trim()}\n`)
  ).join("\n----\n\n");
}

function installedFolder(name: string, from: string): string {
  const folder = join(from, "node_modules", name);
  if (existsSync(folder)) return Deno.realPathSync(folder);
  if (dirname(from) === from) throw new Error(`${name} is not installed`);
  return installedFolder(name, dirname(from));
}

function write(path: string, bytes: Uint8Array): void {
  Deno.mkdirSync(dirname(join(DIST, path)), { recursive: true });
  Deno.writeFileSync(join(DIST, path), bytes);
}

Deno.mkdirSync(DIST, { recursive: true });
Deno.removeSync(DIST, { recursive: true });

const effort = { compact: true };
for (const [name, bytes] of Object.entries(await siteFiles(effort))) write(`site/${name}`, bytes);
for (const name of ["peer", "signaling"] as const) {
  write(`workers/${name}.js`, await workerScript(name, effort));
}

const entries = {
  ...Object.fromEntries(
    ["server", "testing", "browser", "worker", "protocol"].map((
      name,
    ) => [name, `src/platform/entries/${name}.ts`]),
  ),
  // The platforms may not import the lab.
  simulator: "src/lab/entry.ts",
};
// One build, so that the entries share their chunks, and with them one `CoppiceError`.
await build({
  ...MODULES,
  entryPoints: entries,
  outdir: join(DIST, "lib"),
  platform: "neutral",
  plugins: [leanSimplePeer, useBuiltWebRtcProgram],
  external: [...MODULES.external!, "node:*"],
  target: "es2022",
});
// A bundler names this file when a page imports what it lacks.
write(
  "lib/browser-without-server-only-functions.js",
  new TextEncoder().encode('export * from "./browser.js";\n'),
);
write("lib/node-20.js", await bundle({ entryPoints: ["src/cli/build/node-20.cjs"] }));
for (const name of ["server", "testing", "simulator"]) {
  const path = join(DIST, `lib/${name}.js`);
  Deno.writeTextFileSync(path, `import "./node-20.js";\n${Deno.readTextFileSync(path)}`);
}
await build({
  ...MODULES,
  entryPoints: {
    main: "src/cli/main.ts",
    "sweep-worker": "src/cli/chaos/sweep-worker.ts",
    "experiment-worker": "src/cli/sim/experiment-worker.ts",
  },
  outdir: join(DIST, "cli"),
  platform: "node",
  splitting: false,
  inject: ["src/cli/build/follow-launcher.ts"],
  plugins: [usePrebuilt, useBuiltWebRtcProgram],
});
// It needs only the addon, and as CommonJS no package.json, so it can be copied beside a user's bundle.
const webRtcProgram = await bundle({
  entryPoints: [`src/platform/server/webrtc/${WEBRTC_PROGRAM}.ts`],
  platform: "node",
  format: "cjs",
  minify: false,
  external: ["@roamhq/wrtc"],
});
for (const folder of ["lib", "cli"]) write(`${folder}/${WEBRTC_PROGRAM}.cjs`, webRtcProgram);
await writeDeclarations(Object.values(entries), join(DIST, "types"));
write(
  "NOTICES.txt",
  new TextEncoder().encode(notices([...Object.keys(manifest.dependencies), ...ALSO_BUNDLED])),
);
