import { all, trimming } from "./trim.ts";

/** Options that Coppice does not set, where they are read. */
const unset = (holder: string, ...options: string[]): Record<string, string> =>
  all("undefined", ...options.map((option) => `${holder}.${option}`));

/**
 * Over half of msgpackr is for its own extensions and for streams. Coppice writes with fixed options, and reads only
 * whole values that `requirePlain` has let through.
 */
export const leanMsgpackr = trimming("lean-msgpackr", {
  file: /[\\/]msgpackr[\\/]unpack\.js$/,
  members: ["unpackMultiple", "_mergeStructures", "decode"],
  statements: [
    ...["0x42", "0x6", "0x7"].map((type) => `currentExtensions[${type}`),
    ...["if (currentStructures", "if (!currentUnpackr.trusted", "if (referenceMap)", "if (bundledStrings)"],
    ...["if (options.sequential", "if (options.structures)", "if (options.int64AsNumber)"],
    ...["if (src) {", "if (value == 0x72)", "if (sequentialMode", "classifyIncomplete("],
    ...["for (let i = 0; i < 256; i++)", "const builtinExtensions"],
    ...["let f32Array", "let u8Array", "var defaultUnpackr"],
  ],
  values: {
    ...unset("this", "structures"),
    ...unset("currentUnpackr", "_readStruct", "useFloat32", "int64AsType", "freezeData", "copyBuffers"),
    ...unset("currentUnpackr", "getStructures", "allowArraysInMapKeys"),
    ...all("undefined", "currentStructures[token & 0x3f]", "src.latin1Slice", "new Array(147)"),
    ...all("undefined", "defaultUnpackr.unpack", "defaultUnpackr.unpackMultiple"),
    "currentUnpackr.mapsAsObjects": "true",
  },
}, {
  file: /[\\/]msgpackr[\\/]pack\.js$/,
  members: ["useBuffer", "clearSharedData"],
  statements: [
    ...["if (structures", "if (referenceMap", "if (bundledStrings", "if (maxS", "if (maxOwnStructures == null)"],
    "let defaultPackr",
  ],
  values: {
    ...unset("packr", "structures", "structuredClone", "bundleStrings", "_writeStruct"),
    ...unset("this", "structures", "moreTypes", "useFloat32", "skipValues", "coercibleKeyAsNumber"),
    ...unset("this", "largeBigIntToFloat", "largeBigIntToString", "useBigIntExtension", "encodeUndefinedAsNil"),
    ...unset("this", "mapAsEmptyObject", "setAsEmptyObject", "onInvalidDate", "useTimestamp32", "writeFunction"),
    ...unset("options", "structuredClone", "structures", "saveStructures", "sequential"),
    ...all("undefined", "defaultPackr.pack"),
    ...all("true", "this.useRecords === false", "this.variableMapSize"),
    ...all("false", "packr.useToJSON !== false", "typeof Buffer !== 'undefined'"),
  },
});
