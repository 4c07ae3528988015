import { badInput, quote } from "../base/errors.ts";

/** The values of a repeated `KEY=VALUE` option. They stay text, so that `007` keeps its zeros. */
export function parsePairs(pairs: readonly string[], flag: string): Record<string, string> {
  return Object.fromEntries(pairs.map((pair) => {
    const equals = pair.indexOf("=");
    if (equals > 0) return [pair.slice(0, equals), pair.slice(equals + 1)];
    throw badInput(`${flag} takes KEY=VALUE, such as os=linux, not ${quote(pair)}`);
  }));
}
