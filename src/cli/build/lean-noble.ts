import { all, type Cuts, LEFT_OUT, trimming } from "./trim.ts";

/** Coppice words its own errors for what is forged or malformed. Only the refusal of a weak share is passed on. */
const errors = { message: "invalid input to cryptography", except: /invalid private or public key/ };

const inNoble = (path: string, cuts?: Omit<Cuts, "file">): Cuts => ({
  file: RegExp(`@noble/${path}\\.js$`.replaceAll("/", "[\\\\/]")),
  errors,
  ...cuts,
});

/** Every check of an input stays, and all the arithmetic that runs. What goes is never called, or is an error's text. */
export const leanNoble = trimming(
  "lean-noble",
  // Ed25519 brings its own square root.
  inNoble("curves/abstract/modular", { members: ["invertBatch", "cmov"], bodies: { sqrt: LEFT_OUT } }),
  inNoble("curves/abstract/curve", { members: ["hasWindowSize"] }),
  inNoble("curves/abstract/edwards", {
    members: [
      ...["assertValidity", "isTorsionFree", "toHex", "toString", "keygen"],
      ...["isValidSecretKey", "isValidPublicKey"],
    ],
  }),
  inNoble("hashes/sha2", { values: all("undefined", "oidNist(0x01)", "oidNist(0x03)") }),
  inNoble(".*"),
  { file: /[\\/]@scure[\\/]base[\\/]index\.js$/, errors: { message: "invalid base64" }, statements: ["if (aliases !== undefined)"] },
);
