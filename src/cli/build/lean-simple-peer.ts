import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Plugin } from "esbuild";
import { all, type Cuts, trim, trimming } from "./trim.ts";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const REPLACED = /^(readable-stream|buffer|randombytes|debug)$/;
const SOURCE = /[\\/]simple-peer[\\/]index\.js$/;
const WITHOUT_MEDIA = {
  file: SOURCE,
  members: ["addStream", "addTrack", "replaceTrack", "removeTrack", "removeStream"],
  // These are emptied instead, since simple-peer refers to them itself.
  bodies: all("", "addTransceiver", "_requestMissingTransceivers", "_onTrack", "_write", "_onFinish"),
} satisfies Cuts;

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
        contents: trim(readFileSync(path, "utf8"), WITHOUT_MEDIA),
      }),
    );
    build.onLoad({ filter: /./, namespace: "stand-in" }, ({ path }) => ({
      contents: `module.exports = require("./simple-peer-stand-ins.cjs")[${JSON.stringify(path)}];`,
      resolveDir: HERE,
    }));
  },
};

/** Goes before `leanSimplePeer`. A page also does without logging, addresses, error codes, and old browsers' ways. */
export const leanerSimplePeer = trimming("leaner-simple-peer", {
  file: SOURCE,
  members: [...WITHOUT_MEDIA.members, "address", "connected", "_debug", "_read", "_onInterval"],
  statements: [
    ...["this._debug(", "const debug =", "const queueMicrotask =", "Peer.WEBRTC_SUPPORT ="],
    ...["this.local", "this.remote", "this._remote", "this._sender", "this._isReactNativeWebrtc ="],
    ...["if (this.streams)", "this.streams =", "if (!this._wrtc)", "if (this._chunk)"],
    "if (typeof this._channel.bufferedAmountLowThreshold !== 'number')",
  ],
  bodies: {
    ...WITHOUT_MEDIA.bodies,
    setSelectedCandidatePair: "foundSelectedCandidatePair = true",
    flattenValues: "return report",
    _onChannelBufferedAmountLow: "",
  },
  values: {
    "require('err-code')": "(error) => error",
    "require('get-browser-rtc')": "() => globalThis",
    "this._pc.getStats.length === 0": "true",
    "this.trickle": "true",
  },
});
