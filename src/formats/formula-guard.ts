/**
 * A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@`, unless an apostrophe comes first. Text that
 * looks guarded already gets one more, so that taking one off always restores it. csv-stringify's `escape_formulas`
 * cannot be undone so, and misses a formula after spaces.
 */
const FORMULA = /^'*\s*[-=+@－＝＋＠]/;

export function guardCell(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function unguardCell(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}
