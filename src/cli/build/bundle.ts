import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build, type BuildOptions, type Plugin, stop } from "esbuild";
import { VERSION } from "../../base/version.ts";
import { LIBRARY } from "../../platform/site-assets.ts";
import { leanSimplePeer } from "./lean-simple-peer.ts";

export const ROOT = fileURLToPath(new URL("../../../", import.meta.url));
const BROWSER_ENTRY = "src/platform/entries/browser.ts";

const onlyTheVersion: Plugin = {
  name: "only-the-version",
  setup: (build) =>
    build.onLoad({ filter: /[\\/]base[\\/]version\.ts$/ }, () => ({
      contents: `export const VERSION = ${JSON.stringify(VERSION)};`,
    })),
};

/** Every tab needs it, so it gets no file of its own. `require` still leaves it untouched until the first link. */
const simplePeerInline: Plugin = {
  name: "simple-peer-inline",
  setup: (build) =>
    build.onLoad({ filter: /[\\/]browser[\\/]webrtc\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/await import\((".*")\)/, "{ default: require($1) }"),
      loader: "ts",
    })),
};

/**
 * esbuild makes a file for each combination of importers, and small files compress badly. If what is loaded later imports
 * all of the library, the library stays in one.
 */
const oneSharedChunk: Plugin = {
  name: "one-shared-chunk",
  setup: (build) =>
    build.onLoad(
      { filter: /[\\/](platform[\\/]identity|peer[\\/](experiments|views|on-demand|start-guest))\.ts$/ },
      ({ path }) => ({
        contents: `${readFileSync(path, "utf8")}\nimport ${JSON.stringify(join(ROOT, BROWSER_ENTRY))};`,
        loader: "ts",
      }),
    ),
};

const PLUGINS = [leanSimplePeer, onlyTheVersion];

/** One ES module for a browser or a worker, with all that it imports. Paths start at the project's root. */
export async function bundle(options: BuildOptions): Promise<Uint8Array> {
  return Object.values(await bundleFiles(options))[0];
}

export interface Effort {
  /** For the package. It saves 4% of the library's size, but takes seconds, which a checkout's server does not wait for. */
  readonly compact?: boolean;
}

/** The library for pages, by file name. What only a token, a guest, a view, a pool or an experiment needs is a file of its own. */
export async function libraryFiles({ compact }: Effort = {}): Promise<Record<string, Uint8Array>> {
  const files = await bundleFiles({
    entryPoints: { [LIBRARY]: BROWSER_ENTRY },
    chunkNames: `${LIBRARY}-[name]-[hash]`,
    splitting: true,
    plugins: [...PLUGINS, simplePeerInline, oneSharedChunk],
    charset: "utf8",
    legalComments: "external",
    // XState and simple-peer mark what is private to them in this way.
    mangleProps: /^_[a-z]/,
    reserveProps: /^_debug$/,
    // Otherwise each field is declared as well as assigned.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    outdir: ROOT,
  });
  for (const name of Object.keys(files).filter((name) => compact && name.endsWith(".js"))) {
    const { minify } = await import("terser");
    const { code } = await minify(new TextDecoder().decode(files[name]), {
      module: true,
      ecma: 2020,
      // simple-peer logs through this, to a stand-in that does nothing.
      compress: { passes: 2, pure_funcs: ["this._debug"] },
    });
    files[name] = new TextEncoder().encode(code);
  }
  return files;
}

const PARTS = {
  keys: "identity",
  guest: "start-guest",
  onDemand: "on-demand",
  views: "views",
  chaos: "experiments",
};
type Part = "base" | keyof typeof PARTS;

/** In bytes: what every page loads of the library's files, and what some load besides. */
export function gzippedSizes(files: Readonly<Record<string, Uint8Array>>): Record<Part, number> {
  const sizes = { base: 0, keys: 0, guest: 0, onDemand: 0, views: 0, chaos: 0 };
  for (const [name, bytes] of Object.entries(files)) {
    const [part = "base"] = Object.entries(PARTS).find(([, file]) =>
      name.startsWith(`${LIBRARY}-${file}-`)
    ) ?? [];
    if (name.endsWith(".js")) sizes[part as Part] += gzipSync(bytes).length;
  }
  return sizes;
}

async function bundleFiles(options: BuildOptions): Promise<Record<string, Uint8Array>> {
  try {
    const { outputFiles } = await build({
      absWorkingDir: ROOT,
      bundle: true,
      format: "esm",
      target: "es2022",
      minify: true,
      external: ["cloudflare:workers"],
      plugins: PLUGINS,
      logLevel: "silent",
      ...options,
      write: false,
    });
    return Object.fromEntries(outputFiles.map(({ path, contents }) => [basename(path), contents]));
  } finally {
    // Its process would keep this one from ending.
    await stop();
  }
}
