import { messageOf } from "../src/base/errors.ts";
import { readIndexLabel } from "../src/peer/inspect/index-label.ts";
import { inBrowserWords } from "./browser-words.ts";

export { count } from "../src/base/wording.ts";

export function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(ms < 10_000 ? 1 : 0)} s`;
}

export function shownLabel(label: string): string {
  return label === ""
    ? "(root)"
    : (readIndexLabel(label) ?? label).replace(/[\p{Cc}\p{Bidi_Control}]/gu, "·");
}

/** A first word that is no plain word, such as an address or a name, keeps its spelling. */
export function sentence(text: string): string {
  return text.replace(/^\p{Ll}(?=[\p{Ll}']*(?:[,:;]? |$))/u, (first) => first.toUpperCase()).replace(
    /(?<![.?…])$/,
    ".",
  );
}

export function explain(error: unknown): string {
  return sentence(inBrowserWords(messageOf(error)));
}

/** What a transition came to. */
export function outcomeOf({ from, to, sent }: { from: string; to: string; sent: readonly string[] }): string {
  const outcomes = [
    from !== to && `${from} → ${to}`,
    sent.length > 0 && `sent ${[...new Set(sent)].join(", ")}`,
  ];
  return outcomes.filter(Boolean).join(" · ");
}
