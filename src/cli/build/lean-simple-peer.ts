import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Plugin } from "esbuild";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const REPLACED = /^(readable-stream|buffer|randombytes|debug)$/;
const SOURCE = /[\\/]simple-peer[\\/]index\.js$/;
const MEDIA_METHODS = /^ {2}(add|replace|remove)(Stream|Track) \(.*?^ {2}}$/gms;
/** These are emptied instead, since simple-peer refers to them itself. */
const IDLE_METHODS =
  /^ {2}(addTransceiver|_requestMissingTransceivers|_onTrack|_write|_onFinish) \(.*?^ {2}}$/gms;

/**
 * Three quarters of simple-peer's browser bundle are Node's streams and buffers, which Coppice does not use. This
 * bundles simple-peer's own source on stand-ins for them, and without its methods for audio and video.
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
        if (!SOURCE.test(importer)) return undefined;
        // Its other imports are resolved here too, so that they are bundled even where packages are external.
        return REPLACED.test(path)
          ? { path, namespace: "stand-in" }
          : { path: createRequire(importer).resolve(path) };
      },
    );
    build.onLoad(
      { filter: SOURCE },
      ({ path }) => ({
        contents: readFileSync(path, "utf8").replace(MEDIA_METHODS, "").replace(IDLE_METHODS, "$1() {}"),
      }),
    );
    build.onLoad({ filter: /./, namespace: "stand-in" }, ({ path }) => ({
      contents: `module.exports = require("./simple-peer-stand-ins.cjs")[${JSON.stringify(path)}];`,
      resolveDir: HERE,
    }));
  },
};
