import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type BuildOptions, type Plugin, stop } from "esbuild";
import { VERSION } from "../../base/version.ts";
import { leanSimplePeer } from "./lean-simple-peer.ts";

export const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

const onlyTheVersion: Plugin = {
  name: "only-the-version",
  setup: (build) =>
    build.onLoad({ filter: /[\\/]base[\\/]version\.ts$/ }, () => ({
      contents: `export const VERSION = ${JSON.stringify(VERSION)};`,
    })),
};

export const PLUGINS = [leanSimplePeer, onlyTheVersion];

/** One ES module for a browser or a worker, with all that it imports. Paths start at the project's root. */
export async function bundle(options: BuildOptions): Promise<Uint8Array> {
  return Object.values(await bundleFiles(options))[0];
}

export async function bundleFiles(options: BuildOptions): Promise<Record<string, Uint8Array>> {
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
