/** Control characters, line separators and the marks that reorder text on the screen. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Users' text as it may be shown on one line: whatever could drive a terminal is spelled as an escape. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (symbol) => `\\u${symbol.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** JSON on one line. `JSON.stringify` alone leaves C1 controls raw; their escapes mean the same to a parser. */
export function toJson(value: unknown): string {
  return printable(JSON.stringify(value));
}

/** `count(1200, "record")` is "1,200 records". */
export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString("en-US")} ${amount === 1 ? one : many}`;
}

export function formatRtt(ms: number | null = null): string | null {
  return ms === null ? null : `${ms < 10 ? ms.toFixed(1) : Math.round(ms)} ms`;
}
