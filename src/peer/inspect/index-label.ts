/** An index's mark, the attribute, a separator, the kind of value, and the value. A branch's label may end anywhere. */
// deno-lint-ignore no-control-regex
const INDEX_LABEL = /^\x02([^\x03]*)(\x03)?([sn])?(.*)$/su;

/** The label of a node of an attribute's index, as people can read it: `[os=linux]`, `[cores=8]`. Null for any other. */
export function readIndexLabel(label: string): string | null {
  const [matched, attribute, separator, kind, value] = INDEX_LABEL.exec(label) ?? [];
  if (!matched) return null;
  if (!separator) return attribute ? `[${attribute}…]` : "[indexes]";
  if (!kind) return `[${attribute}]`;
  return `[${attribute}=${kind === "s" ? value : readNumber(value)}]`;
}

/** The leading digits of a number's code stand for the numbers from there up. */
function readNumber(digits: string): string {
  if (!/^[\da-f]{1,16}$/.test(digits)) return "…";
  const code = BigInt(`0x${digits.padEnd(16, "0")}`);
  const [number] = new Float64Array(new BigUint64Array([code >> 63n ? code ^ 1n << 63n : ~code]).buffer);
  if (digits.length === 16) return String(number);
  return Number.isFinite(number) ? `${Number(number.toPrecision(5))}…` : "…";
}
