/** Base64url without padding: safe in a URL, a header and a shell. */
import { base64urlnopad } from "@scure/base";

export const toBase64: (bytes: Uint8Array) => string = base64urlnopad.encode;

/** Throws on anything that `toBase64` would not have written, so that no value has two spellings. */
export const fromBase64: (text: string) => Uint8Array = base64urlnopad.decode;
