import { quote } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { type Collected, Collector } from "./collector.ts";
import { decode } from "./decode.ts";
import { detectFormat, type Format } from "./detect-format.ts";
import { problem, problemAt } from "./problems.ts";
import { readJson } from "./read-json.ts";
import { readHosts, readNames, readServices } from "./read-lines.ts";
import { readTable } from "./read-table.ts";
import { Shapes } from "./shapes.ts";
import { findAnyHeader, findNamedHeader, type Header } from "./table-header.ts";
import { prepend, take, unfenced } from "./text.ts";
import { isObject } from "./value.ts";

export interface ReadOptions {
  /** Told from the content by default. */
  readonly format?: Format;
  /** For records that have none. */
  readonly name?: string;
  /** The column or field that holds the name, if it has no usual heading. */
  readonly nameColumn?: string;
  /** A file with no records is otherwise a mistake. */
  readonly mayBeEmpty?: boolean;
  readonly onProgress?: (bytes: number) => void;
}

export type FileRecords = Collected & { readonly format: Format };

/** How much of a file its format is told from. */
const OPENING_LENGTH = 128 * 1024;

const LINE_READERS: Partial<Record<Format, typeof readNames>> = {
  names: readNames,
  services: readServices,
  hosts: readHosts,
};

/** Every record in the bytes, checked. One bad record fails them all. */
export async function readRecords(
  source: AsyncIterable<Uint8Array>,
  options: ReadOptions = {},
): Promise<FileRecords> {
  const bytes = metered(source, options.onProgress);
  try {
    const rest = unfenced(decode(bytes));
    const opening = (await take(rest, OPENING_LENGTH)).taken.join("");
    const format = options.format ?? detectFormat(opening.split("\n"), options.nameColumn);
    const records = new Collector(options.name);
    await readAs(format, opening, rest, records, options);
    return { format, ...records.finish(options.mayBeEmpty) };
  } finally {
    // Closes the file when a mistake ends the reading early.
    await bytes.return(undefined);
  }
}

async function readAs(
  format: Format,
  opening: string,
  rest: AsyncIterable<string>,
  records: Collector,
  options: ReadOptions,
): Promise<void> {
  const text = prepend(opening, rest);
  const readLines = LINE_READERS[format];
  if (readLines) {
    if (options.nameColumn === undefined) return readLines(text, records);
    throw problem(
      `no header has the column ${quote(options.nameColumn)}; add one, or leave out --name-column`,
    );
  }
  if (format === "csv") {
    const lines = opening.split("\n");
    const header = chooseHeader(lines, options);
    for (const line of header.titleLines) records.remark(line, "lines above the header, passed over");
    if (header.headings.length === 1) records.remark(header.line, "lines taken as a header, not as a name");
    return readTable(prepend(lines.slice(header.line - 1).join("\n"), rest), header, records);
  }
  const read = await valueReaderOf(format);
  const shapes = new Shapes(records, options.nameColumn);
  await read(text, (value, line) => {
    // As HCL that is all comments reads. It would count as a record without a name.
    if (!(options.mayBeEmpty && isObject(value) && Object.keys(value).length === 0)) shapes.add(value, line);
  });
  shapes.finish();
}

/** Loading these libraries would slow the start of every command. */
async function valueReaderOf(format: Format): Promise<typeof readJson> {
  if (format === "yaml") return (await import("./read-yaml.ts")).readYaml;
  return format === "hcl" ? (await import("./read-hcl.ts")).readHcl : readJson;
}

function chooseHeader(lines: readonly string[], { name, nameColumn }: ReadOptions): Header {
  const header = findNamedHeader(lines, nameColumn);
  if (header) return header;
  const nameless = findAnyHeader(lines);
  if (!nameless) throw problem("it holds no records");
  if (name !== undefined && nameColumn === undefined) return nameless;
  throw problemAt(
    nameless.line,
    `none of the columns ${nameless.headings.slice(0, 12).map(quote).join(", ")} is headed ` +
      `${quote(nameColumn ?? "name")}. Add a header, choose the column with --name-column, ` +
      "or take each line as one name with --format names",
  );
}

async function* metered(source: AsyncIterable<Uint8Array>, onProgress?: (bytes: number) => void) {
  let total = 0;
  for await (const chunk of source) {
    total += chunk.length;
    checkSize(total);
    onProgress?.(total);
    yield chunk;
  }
}

export function checkSize(bytes: number): void {
  if (bytes <= LIMITS.importBytes) return;
  throw problem(`it is over the limit of ${LIMITS.importBytes / 2 ** 20} MiB; split it`, "limit_exceeded");
}
