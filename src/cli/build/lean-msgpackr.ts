import { readFileSync } from "node:fs";
import type { Plugin } from "esbuild";

const SOURCE = /[\\/]msgpackr[\\/](un)?pack\.js$/;

/** Options that Coppice does not set, where they are read. */
const UNSET_OPTIONS =
  /\b(packr|this|currentUnpackr)\.(structures|structuredClone|moreTypes|bundleStrings|_(read|write)Struct|useFloat32|skipValues|int64AsType)\b(?!\.| = )/g;
/** Tests of variables that only those options fill. */
const EMPTY_VARIABLES = /(?<=if \(|&& )(structures|currentStructures|referenceMap|bundledStrings)(?=\)| &&)/g;
const RECORDS_ARE_OFF = /\bthis\.useRecords === false/g;
/** `requirePlain` lets none of these through. */
const EXTENSION_READERS = /^currentExtensions\[0x[4-7]\w\] = .*\{$[^]*?^\};$/gm;

/** Nearly half of msgpackr is for its own extensions. This tells the minifier that they are off, so that it drops them. */
export const leanMsgpackr: Plugin = {
  name: "lean-msgpackr",
  setup: (build) =>
    build.onLoad({ filter: SOURCE }, ({ path }) => ({
      contents: readFileSync(path, "utf8")
        .replace(UNSET_OPTIONS, "undefined")
        .replace(EMPTY_VARIABLES, "false")
        .replace(RECORDS_ARE_OFF, "true")
        .replace(EXTENSION_READERS, ""),
    })),
};
