/** The library that a signaling server serves as `/coppice.js`, in parts that a page loads as it needs them. */
import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { build, type BuildOptions, type Plugin } from "esbuild";
import { LIBRARY } from "../../platform/site-assets.ts";
import { bundleFiles, PLUGINS, ROOT } from "./bundle.ts";
import { leanBase } from "./lean-base.ts";
import { leanHelpers } from "./lean-helpers.ts";
import { leanMsgpackr } from "./lean-msgpackr.ts";
import { leanNoble } from "./lean-noble.ts";
import { leanerSimplePeer } from "./lean-simple-peer.ts";
import { leanXState } from "./lean-xstate.ts";
import { privateNames } from "./short-names.ts";

const ENTRY = "src/platform/entries/browser.ts";
const GUEST = "src/peer/start-guest.ts";
const HOST = "src/peer/start-host.ts";

/** Each part's module, and the one that a page has loaded before it. */
const PARTS = {
  keys: { module: "src/platform/identity.ts", after: ENTRY },
  guest: { module: GUEST, after: ENTRY },
  host: { module: HOST, after: ENTRY },
  pools: { module: "src/peer/calling.ts", after: ENTRY },
  occasional: { module: "src/peer/occasional.ts", after: HOST },
  views: { module: "src/peer/views.ts", after: HOST },
  chaos: { module: "src/peer/experiments.ts", after: HOST },
};
export type Part = keyof typeof PARTS;

const LEAN = [leanBase, leanerSimplePeer, ...PLUGINS, leanHelpers, leanMsgpackr, leanNoble, leanXState];
const SHARED: BuildOptions = {
  entryPoints: { [LIBRARY]: ENTRY },
  splitting: true,
  outdir: ROOT,
  charset: "utf8",
  // A page has no `node:crypto`.
  define: { "globalThis.process": "undefined" },
  // Otherwise each field is declared as well as assigned.
  tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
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
 * esbuild makes a file for each combination of importers, and small files compress badly. So the entry is made to import
 * what hosts and guests have in common, and each part all that is loaded before it.
 */
function fewFiles(common: readonly string[]): Plugin {
  const imports = new Map([
    [join(ROOT, ENTRY), common],
    ...Object.values(PARTS).map(({ module, after }) => [join(ROOT, module), [ENTRY, after]] as const),
  ]);
  const statementFor = (module: string): string => `import ${JSON.stringify(join(ROOT, module))};`;
  return {
    name: "few-files",
    setup: (build) =>
      build.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        imports.get(path) && {
          contents: readFileSync(path, "utf8") + imports.get(path)!.map(statementFor).join(""),
          loader: "ts",
        }),
  };
}

/** The modules that both import, directly or not, before they run. */
async function commonTo(...modules: [string, string]): Promise<string[]> {
  const { metafile: { inputs } } = await build({
    absWorkingDir: ROOT,
    entryPoints: modules,
    bundle: true,
    packages: "external",
    outdir: ROOT,
    write: false,
    metafile: true,
  });
  const [one, other] = modules.map((module) =>
    reachedFrom(
      [module],
      (path) =>
        inputs[path].imports.flatMap(({ path, kind, external }) =>
          kind === "import-statement" && !external ? path : []
        ),
    )
  );
  return [...one.intersection(other)];
}

function reachedFrom(starts: readonly string[], importsOf: (name: string) => string[]): Set<string> {
  const reached = new Set(starts);
  for (const name of reached) importsOf(name).forEach((imported) => reached.add(imported));
  return reached;
}

/** Modules whose own objects stay inside the library. */
const INWARD = ["xstate", "valibot", "msgpackr", "quick-lru", "@noble/*", "*/limits.ts", "*/timings.ts"];
/** `peer.core` is no stable interface, but tests look into a tab by these. */
const PROBED = `core settings transport links drop signaling overlay heartbeat members changed periods pulsed
  context clock sleep counters total inspector nodes pools router arrived`;

/** Every word of the modules that declare the library's interface. */
function exposedWords(): string[] {
  const common = join(ROOT, "src/platform/entries/common.ts");
  const modules = readFileSync(common, "utf8").match(/(?<=from ")[^"]+/g)!
    .map((path) => join(dirname(common), path));
  const texts = [...modules, join(ROOT, "src/peer/options.ts")].map((path) => readFileSync(path, "utf8"));
  return [...texts, PROBED].join(" ").match(/\w+/g)!;
}

/** The properties that a compact library renames. */
export async function renamedProperties(): Promise<Set<string>> {
  const sources = async (external: string[]): Promise<string[]> =>
    Object.values(await bundleFiles({ ...SHARED, plugins: LEAN, external }))
      .map((bytes) => new TextDecoder().decode(bytes));
  return privateNames({ whole: await sources([]), outward: await sources(INWARD), exposed: exposedWords() });
}

export interface Effort {
  /** For the package. It saves 6% of the library's size, but takes seconds, which a checkout's server does not wait for. */
  readonly compact?: boolean;
}

/** The library for pages, by file name. Each of the `PARTS` is a file of its own. */
export async function libraryFiles({ compact }: Effort = {}): Promise<Record<string, Uint8Array>> {
  const renamed = compact ? [...await renamedProperties()] : [];
  const files = await bundleFiles({
    ...SHARED,
    chunkNames: `${LIBRARY}-[name]-[hash]`,
    plugins: [...LEAN, simplePeerInline, fewFiles(await commonTo(GUEST, HOST))],
    legalComments: "external",
    // XState and simple-peer mark what is private to them in this way.
    mangleProps: RegExp(`^(${["_[a-z].*", ...renamed.map(RegExp.escape)].join("|")})$`),
  });
  for (const name of Object.keys(files).filter((name) => compact && name.endsWith(".js"))) {
    const { minify } = await import("terser");
    const { code } = await minify(new TextDecoder().decode(files[name]), {
      module: true,
      ecma: 2020,
      compress: { passes: 2, pure_getters: true, keep_fargs: false },
    });
    files[name] = new TextEncoder().encode(code);
  }
  return files;
}

/** In bytes: what a page that uses these parts loads. */
export function gzippedSize(files: Readonly<Record<string, Uint8Array>>, ...parts: Part[]): number {
  const scripts = Object.keys(files).filter((name) => name.endsWith(".js"));
  const fileOf = (part: Part): string =>
    scripts.find((name) => name.startsWith(`${LIBRARY}-${basename(PARTS[part].module, ".ts")}-`))!;
  const importsOf = (name: string): string[] =>
    new TextDecoder().decode(files[name]).match(/(?<=(?:from|import)"\.\/)[\w.-]+/g) ?? [];
  const loaded = reachedFrom([`${LIBRARY}.js`, ...parts.map(fileOf)], importsOf);
  return [...loaded].reduce((sum, name) => sum + gzipSync(files[name]).length, 0);
}
