import { problem } from "./problems.ts";
import { parseHostsLine, SERVICES_LINE } from "./read-lines.ts";
import { findNamedHeader, hasDelimiter } from "./table-header.ts";
import { isBlankOrComment } from "./text.ts";

/** `csv` covers every delimiter, and `json` covers JSON Lines. */
export const FORMATS = ["names", "csv", "json", "yaml", "hcl", "services", "hosts"] as const;
export type Format = typeof FORMATS[number];

const JSON_START = /^(\/\*|\/\/|[[{][[{\s]*(["\]}\d]|\/[/*]|$))/;
const YAML_LINE = /^(---|%YAML|-(\s|$)|["']?[\w. -]+["']?:(\s|$)|[[{])/;
const HCL_START = /^(\/[/*]|"?[\w-]+"?\s*[={])/;
const HCL_BLOCK = /^\s*"?(services?|checks?)"?\s*(\{|=\s*[[{])/i;
const SAMPLE_LINES = 50;

/** Tells the format from a file's opening lines. Its name is no guide: standard input has none. */
export function detectFormat(lines: readonly string[], nameColumn?: string): Format {
  const sample = lines.map((line) => line.trim()).filter((line) => !isBlankOrComment(line))
    .slice(0, SAMPLE_LINES);
  const [first = ""] = sample;
  const mostly = (test: (line: string) => boolean) => sample.filter(test).length * 2 > sample.length;

  // Before JSON, since both may start with a comment.
  if (HCL_START.test(first) && lines.some((line) => HCL_BLOCK.test(line))) return "hcl";
  if (JSON_START.test(sample.join("\n"))) return "json";
  refuseUnsupported(first, sample);
  if (parseHostsLine(first) && nameColumn === undefined) return "hosts";
  // Before YAML, since a title such as "Exported: Monday" looks like it.
  const header = findNamedHeader(lines, nameColumn);
  if (header && isTable(lines[header.line - 1].trim(), first)) {
    // On its own, "service" is as likely to be the first name of a list as a heading.
    const isLoneService = header.headings.length === 1 && header.nameField === "service";
    if (!isLoneService || nameColumn !== undefined) return "csv";
  }
  if (YAML_LINE.test(first)) return "yaml";
  if (SERVICES_LINE.test(first) || mostly((line) => SERVICES_LINE.test(line))) return "services";
  if (mostly((line) => parseHostsLine(line) !== undefined)) return "hosts";
  return mostly((line) => hasDelimiter(line.split(/\s#/, 1)[0].trimEnd())) ? "csv" : "names";
}

/** What looks like a header may be a line of YAML, or a comment above another format. */
function isTable(header: string, first: string): boolean {
  return header.startsWith("#")
    ? !YAML_LINE.test(first) && !SERVICES_LINE.test(first)
    : !YAML_LINE.test(header);
}

function refuseUnsupported(first: string, sample: readonly string[]): void {
  if (/^<[?!a-z]/i.test(first)) {
    throw problem("it is XML or HTML; convert it to CSV, JSON or YAML", "unsupported");
  }
  if (sample.some((line) => /^\[\[\w+\]\]$/.test(line)) || /^\w+ = \S/.test(first)) {
    throw problem(
      "it is TOML, or HCL that has no services; convert it to JSON",
      "unsupported",
    );
  }
}
