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
  errors: { message: "it is not plain msgpack", except: /Invalid property type/ },
  members: ["unpackMultiple", "_mergeStructures", "decode"],
  statements: [
    ...["0x42", "0x6", "0x7"].map((type) => `currentExtensions[${type}`),
    ...["if (!currentUnpackr.trusted", "if (options) {", "if (src) {", "classifyIncomplete("],
    ...["if (!source.buffer &&", "error.incomplete = true", "jsonView ="],
    ...["for (let i = 0; i < 256; i++)", "const builtinExtensions", "let f32Array", "let u8Array"],
    ...["var defaultUnpackr", "Unpackr.SUPPORTS_STRUCT_HOOKS"],
  ],
  bodies: { shortStringInJS: "return longStringInJS(length)" },
  values: {
    ...unset("this", "structures"),
    ...unset("currentUnpackr", "_readStruct", "useFloat32", "int64AsType", "freezeData", "copyBuffers"),
    ...unset("currentUnpackr", "getStructures", "allowArraysInMapKeys"),
    ...unset("defaultUnpackr", "unpack", "unpackMultiple"),
    ...all("undefined", "currentStructures[token & 0x3f]", "src.latin1Slice", "new Array(147)"),
    ...all("false", "structure", "currentStructures", "referenceMap", "bundledStrings", "sequentialMode"),
    ...all("false", "value == 0x72", "extension.read", "typeof options === 'object'"),
    // Only the native extension for Node decodes strings ahead.
    "srcStringEnd >= position": "false",
    ...all("true", "currentUnpackr.mapsAsObjects", "this instanceof Unpackr"),
  },
}, {
  file: /[\\/]msgpackr[\\/]pack\.js$/,
  members: ["useBuffer", "clearSharedData"],
  statements: [
    ...["if (maxS", "if (maxOwnStructures == null)", "if (result) {"],
    ...["let defaultPackr", "Packr.SUPPORTS_STRUCT_HOOKS"],
  ],
  values: {
    ...unset("packr", "structures", "structuredClone", "bundleStrings", "_writeStruct"),
    ...unset("this", "structures", "moreTypes", "skipValues", "coercibleKeyAsNumber"),
    ...unset(
      "this",
      "largeBigIntToFloat",
      "largeBigIntToString",
      "useBigIntExtension",
      "encodeUndefinedAsNil",
    ),
    ...unset(
      "this",
      "mapAsEmptyObject",
      "setAsEmptyObject",
      "onInvalidDate",
      "useTimestamp32",
      "writeFunction",
    ),
    ...unset("options", "structuredClone", "structures", "saveStructures", "sequential"),
    ...all(
      "undefined",
      "defaultPackr.pack",
      "extension.write",
      "ByteArray.prototype.utf8Write",
      "target.copy",
    ),
    ...all(
      "false",
      "structures",
      "referenceMap",
      "bundledStrings",
      "pendingNestedStructures",
      "checkUseRecords",
    ),
    ...all("false", "packr.useToJSON !== false", "typeof Buffer !== 'undefined'"),
    ...all("false", "(useFloat32 = this.useFloat32) > 0"),
    ...all("true", "this.useRecords === false", "this.variableMapSize"),
  },
});
