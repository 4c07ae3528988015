/** Stands in for src/base/base64.ts in the library for pages, on what browsers have built in. */

export function toBase64(bytes: Uint8Array): string {
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return text.replaceAll("=", "").replaceAll("+", "-").replaceAll("/", "_");
}

/** `atob` forgives padding, spaces and stray bits, so the result must spell the text again. */
export function fromBase64(text: string): Uint8Array {
  const decoded = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  const bytes = Uint8Array.from(decoded, (character) => character.charCodeAt(0));
  if (toBase64(bytes) !== text) throw new Error("it is not base64url without padding");
  return bytes;
}
