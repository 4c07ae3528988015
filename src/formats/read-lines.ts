/** The formats that have one record on each line. */
import { quote } from "../base/errors.ts";
import { isIpAddress } from "../base/origins.ts";
import type { Collector } from "./collector.ts";
import { isHost, joinTags } from "./consul/service.ts";
import { problemAt } from "./problems.ts";
import { forEachLine, type Text } from "./text.ts";

/** `name port/protocol [alias…] [# comment]`, as services(5) has it. */
export const SERVICES_LINE = /^([^\s#]+)\s+(\d+(?:-\d+)?)\/([a-z]\w*)(\s[^#]*)?(?:#(.*))?$/i;

export function readNames(text: Text, records: Collector): Promise<void> {
  const seen = new Set<string>();
  return forEachLine(text, (content, line) => {
    const name = content.split(/\s#(?:\s|$)/, 1)[0].trimEnd();
    if (seen.has(name)) return records.remark(line, "repeated names, each taken once");
    seen.add(name);
    // Legal, but more often a title or a second column.
    if (name.includes(" ")) records.remark(line, "names with a space, each taken whole");
    records.add(line, { name });
  });
}

/** `address name [alias…] [# comment]`, as hosts(5) has it. */
export function parseHostsLine(content: string): { address: string; names: string[] } | undefined {
  const [address, ...names] = content.split("#", 1)[0].trim().split(/\s+/);
  const isAddress = address.includes(":") ? isHost(address) : isIpAddress(address);
  const isName = (name: string): boolean => isHost(name) && /^[^:]*\p{L}[^:]*$/u.test(name);
  return isAddress && names.length > 0 && names.every(isName) ? { address, names } : undefined;
}

export function readHosts(text: Text, records: Collector): Promise<void> {
  const seen = new Set<string>();
  return forEachLine(text, (content, line) => {
    const host = parseHostsLine(content);
    if (!host) throw problemAt(line, `expected a host such as "10.0.0.5 wiki", but found ${quote(content)}`);
    for (const name of host.names) {
      const pair = `${host.address} ${name.toLowerCase()}`;
      if (seen.has(pair)) records.remark(line, "names repeated with one address, each taken once");
      else records.add(line, { name, endpoint: host.address });
      seen.add(pair);
    }
  });
}

export function readServices(text: Text, records: Collector): Promise<void> {
  return forEachLine(text, (content, line) => {
    const match = SERVICES_LINE.exec(content);
    if (!match) throw problemAt(line, `expected a service such as "ssh 22/tcp", but found ${quote(content)}`);
    const [, name, port, protocol, aliases = "", comment = ""] = match;
    const attrs: Record<string, string> = { port, protocol };
    if (aliases.trim()) attrs.aliases = joinTags(aliases.trim().split(/\s+/));
    if (comment.trim()) attrs.description = comment.trim();
    records.add(line, { name, defaultId: `${port}/${protocol}`, attrs });
  });
}
