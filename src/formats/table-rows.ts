/** Cuts a table's text into rows of cells. */
import { CsvError, parse } from "csv-parse";
import { problemAt } from "./problems.ts";
import { type Header, isComment } from "./table-header.ts";
import { countLineBreaks, LONGEST_LINE, splitLines, type Text } from "./text.ts";

export interface RowVisitor {
  row(cells: string[], line: number): void;
  comment(line: number): void;
}

const UNCLOSED_QUOTE = "a quoted cell has no closing quote";
const STRAY_QUOTE =
  'a cell has a stray quote; put the whole cell in quotes, and write each " inside it as ""';
const CAUSES: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: UNCLOSED_QUOTE,
  CSV_MAX_RECORD_SIZE: `the row is too long to be a record, or ${UNCLOSED_QUOTE}`,
  CSV_INVALID_CLOSING_QUOTE: `${UNCLOSED_QUOTE}, or ${STRAY_QUOTE}`,
  CSV_NON_TRIMABLE_CHAR_AFTER_CLOSING_QUOTE: STRAY_QUOTE,
  INVALID_OPENING_QUOTE: STRAY_QUOTE,
};
/**
 * Goes before a line that looks like a comment, where only the parser knows whether a quoted cell is open. It
 * passes the line over, or leaves this in the cell to be taken out. Decoded text never has it.
 */
const COMMENT_MARK = "\0";

/** `text` starts at the header, which is the first row. */
export async function forEachRow(text: Text, header: Header, visit: RowVisitor): Promise<void> {
  const { delimiter } = header;
  /** The marked lines that the parser has yet to pass. */
  const marked = new Set<number>();
  // The line after the last row, and how many blank and comment lines the parser had passed by then.
  let nextLine = header.line;
  let passedLines = 0;
  const startOfRow = (): number =>
    nextLine + parser.info.empty_lines + parser.info.comment_lines - passedLines;
  const parser = parse({
    delimiter,
    record_delimiter: "\n",
    comment: COMMENT_MARK,
    skip_empty_lines: true,
    trim: true,
    relax_column_count: true,
    // Programs that write tabs seldom quote. With commas, a stray quote may have swallowed whole rows.
    relax_quotes: delimiter === "\t",
    max_record_size: LONGEST_LINE,
    on_record(cells: string[]) {
      const line = startOfRow();
      nextLine = cells.reduce((end, cell) => end + countLineBreaks(cell), line + 1);
      passedLines = parser.info.empty_lines + parser.info.comment_lines;
      for (const markedLine of marked) {
        if (markedLine >= nextLine) break;
        marked.delete(markedLine);
        if (markedLine < line) visit.comment(markedLine);
      }
      visit.row(cells.map((cell) => cell.replaceAll(COMMENT_MARK, "")), line);
      return null;
    },
  });
  // By events, since the parser's browser build gives the callback of `end` no error.
  const ended = new Promise<void>((resolve, reject) =>
    parser.on("end", resolve).on("error", reject).resume()
  );
  const feed = async (): Promise<void> => {
    for await (const { lines, firstLine } of splitLines(text, header.line)) {
      const chunk = lines.map((content, at) => {
        if (!isComment(content, header)) return `${content}\n`;
        marked.add(firstLine + at);
        return `${COMMENT_MARK}${content}\n`;
      }).join("");
      const failure = await new Promise((written) => parser.write(chunk, written));
      if (failure) throw failure;
    }
    parser.end();
  };
  try {
    await Promise.all([ended, feed()]);
  } catch (error) {
    throw error instanceof CsvError ? problemAt(startOfRow(), CAUSES[error.code] ?? error.message) : error;
  }
  for (const line of marked) visit.comment(line);
}
