import type { Command } from "commander";
import { parseDuration } from "../../base/duration.ts";
import { badInput, messageOf, mustBe } from "../../base/errors.ts";
import { join } from "../../platform/server/join.ts";
import { ApiClient } from "../client.ts";
import { EXIT } from "../exit-codes.ts";
import { examples, peerCommand, type PeerOptions, repeated } from "../options.ts";
import { note, print, printable, printJson, write } from "../output.ts";
import { typedPath } from "../typed-path.ts";

interface Options extends PeerOptions {
  readonly method?: string;
  readonly header?: readonly string[];
  readonly data?: string;
  readonly include?: true;
  readonly where?: readonly string[];
  readonly timeout?: string;
  readonly join?: readonly string[];
}

export function addCallCommand(program: Command): void {
  peerCommand(program, "call <name> [path]")
    .description("make one request of the nearest healthy instance of a name, and print the body")
    .option("-X, --method <method>", "(default: GET, or with --data, POST)")
    .option("-H, --header <line>", '"Name: value"; may be repeated', repeated)
    .option("-d, --data <text>", "the body; @FILE sends a file, and @- standard input")
    .option("-i, --include", "print the status and the headers too")
    .option("--where <expr>", "only the instances for which this holds; may be repeated", repeated)
    .option("--timeout <duration>", "how long to wait for an instance and its answer (default: 10 periods)")
    .option("--join <url>", "a signaling server (default: those of the peer at --api)", repeated)
    .addHelpText(...examples(
      "call web /health",
      "call render /jobs --where 'vram>=16' -H 'Content-Type: application/json' -d @job.json",
    ))
    .action(call);
}

/** It joins as a guest, so that no peer has to fetch addresses on behalf of its API's clients. */
async function call(name: string, path: string | undefined, options: Options): Promise<void> {
  const { data, where, token } = options;
  const timeoutMs = options.timeout === undefined ? undefined : parseDuration(options.timeout, "--timeout");
  const method = options.method?.toUpperCase() ?? (data === undefined ? "GET" : "POST");
  const headers = options.header?.map(parseHeader) ?? [];
  const init = { method, headers, body: await bodyOf(data, headers), timeoutMs };
  const urls = options.join ??
    (await new ApiClient(options).get<{ url: string }[]>("/api/signaling")).map(({ url }) => url);

  await using guest = await join(urls, { host: false, token: token?.trim() || undefined });
  await using pool = await guest.pool({ name, where }, { timeoutMs });
  const response = await pool.fetch(path, init);
  await printResponse(response, options);
  if (response.status < 300) return;
  note(`The instance answered ${response.status} ${response.statusText}`.trim());
  Deno.exitCode = EXIT.failed;
}

function parseHeader(line: string): [string, string] {
  const colon = line.indexOf(":");
  if (colon < 1) throw mustBe("--header", '"Name: value"', line);
  return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
}

/** A file goes as a stream, so that a slow upload does not run into the deadline. */
async function bodyOf(data: string | undefined, headers: [string, string][]): Promise<BodyInit | undefined> {
  if (!data?.startsWith("@")) return data;
  if (data === "@-") return Deno.stdin.readable;
  try {
    const file = await Deno.open(typedPath(data.slice(1)));
    const { isDirectory, isFile, size } = await file.stat();
    if (isDirectory) throw new Error("it is a folder");
    if (isFile) headers.push(["content-length", String(size)]);
    return file.readable;
  } catch (error) {
    throw badInput(`cannot read ${data.slice(1)}: ${messageOf(error)}`);
  }
}

async function printResponse(response: Response, { json, include }: Options): Promise<void> {
  const { status, statusText, headers, body } = response;
  if (json) return printJson({ status, headers: Object.fromEntries(headers), body: await response.text() });
  if (include) {
    const lines = [`${status} ${statusText}`.trim(), ...[...headers].map((header) => header.join(": ")), ""];
    for (const line of lines) print(printable(line));
  }
  if (!body) return;
  if (!Deno.stdout.isTerminal()) { for await (const bytes of body) write(bytes); }
  // What a service says must not drive the terminal.
  else {for await (const text of body.pipeThrough(new TextDecoderStream())) {
      write(text.replace(/[^\t\r\n]+/g, printable));
    }}
}
