import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Plugin } from "esbuild";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const REPLACED = /^(readable-stream|buffer|randombytes|debug)$/;

/**
 * Three quarters of simple-peer's browser bundle are Node's streams and buffers, which Coppice does not use. This
 * bundles simple-peer's own source, unchanged, on stand-ins for them.
 */
export const leanSimplePeer: Plugin = {
  name: "lean-simple-peer",
  setup(build) {
    build.onResolve({ filter: /^simple-peer\/simplepeer\.min\.js$/ }, () => ({
      path: fileURLToPath(import.meta.resolve("simple-peer")),
    }));
    build.onResolve(
      { filter: /^[\w-]+$/ },
      ({ path, importer }) => {
        if (!/[\\/]simple-peer[\\/]index\.js$/.test(importer)) return undefined;
        // Its other imports are resolved here too, so that they are bundled even where packages are external.
        return REPLACED.test(path)
          ? { path, namespace: "stand-in" }
          : { path: createRequire(importer).resolve(path) };
      },
    );
    build.onLoad({ filter: /./, namespace: "stand-in" }, ({ path }) => ({
      contents: `module.exports = require("./simple-peer-stand-ins.cjs")[${JSON.stringify(path)}];`,
      resolveDir: HERE,
    }));
  },
};
