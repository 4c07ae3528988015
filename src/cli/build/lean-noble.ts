import { all, type Cuts, trimming } from "./trim.ts";

/** Coppice words its own errors for what is forged or malformed. Only the refusal of a weak share is passed on. */
const errors = { message: "invalid input to cryptography", except: /invalid private or public key/ };

const inNoble = (path: string, cuts?: Omit<Cuts, "file">): Cuts => ({
  file: RegExp(`@noble/${path}\\.js$`.replaceAll("/", "[\\\\/]")),
  errors,
  ...cuts,
});

/**
 * What goes is never called, or words an error, or checks the curve's constants and the shape of options, which are the
 * same on servers. Every check of a key, point, signature, length or tag stays, and no arithmetic is changed.
 */
export const leanNoble = trimming(
  "lean-noble",
  inNoble("curves/abstract/modular", {
    // Ed25519 brings its own square root.
    members: ["sqrt", "pow", "invertBatch", "cmov", "sqrN"],
    statements: ["validateField(", "validateObject(", "if (allowedLengths)"],
  }),
  inNoble("curves/abstract/curve", {
    members: ["hasWindowSize"],
    statements: [
      "validatePointCons(",
      "validateField(",
      "validateObject(",
      "validateW(",
      "validateTableBytes(",
    ],
  }),
  inNoble("curves/abstract/edwards", {
    members: [
      ...["assertValidity", "isTorsionFree", "fromHex", "toHex", "toString", "keygen"],
      ...["isValidSecretKey", "isValidPublicKey"],
    ],
    statements: ["validatePointCons(", "validateObject(", "if (FpLegendre(", "if (!isEdValidXY("],
    values: { "uvRatioOpt === undefined": "false" },
  }),
  inNoble("curves/abstract/montgomery", {
    members: ["keygen", "utils"],
    statements: ["validateObject("],
    values: { is25519: "true" },
  }),
  inNoble("ciphers/chacha", { values: all("false", "isX", "authKey") }),
  // Short messages take the same way as long ones.
  inNoble("hashes/sha2", {
    bodies: all("return stateful", "sha256Wrap", "sha512Wrap"),
    values: all("undefined", "oidNist(0x01)", "oidNist(0x03)"),
  }),
  inNoble(".*"),
);
