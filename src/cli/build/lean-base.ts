import { basename } from "node:path";
import type { Plugin } from "esbuild";

/** Modules in src/base of which pages get a smaller version. */
const STAND_INS = {
  "base64.ts": 'export * from "../platform/browser/base64.ts";',
  // Only the OpenAPI description shows the words.
  "described.ts": "export const described = (schema) => schema;",
  // It pays where many peers share a process.
  "interned.ts": "export const interned = (schema) => schema;",
};

export const leanBase: Plugin = {
  name: "lean-base",
  setup: (build) =>
    build.onLoad({ filter: /[\\/]src[\\/]base[\\/](base64|described|interned)\.ts$/ }, ({ path }) => ({
      contents: STAND_INS[basename(path) as keyof typeof STAND_INS],
    })),
};
