import { formatDuration } from "../base/duration.ts";
import {
  badInput,
  CoppiceError,
  type ErrorCode,
  messageOf,
  mustBe,
  timedOut,
  unreachable,
  unsupported,
} from "../base/errors.ts";
import { isLoopback, withoutBrackets } from "../base/origins.ts";
import { DEFAULT_API, type PeerOptions } from "./options.ts";

/** Query parameters. A list is repeated, and `undefined` is left out. */
export type Parameters = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

export interface RequestOptions {
  readonly query?: Parameters;
  readonly body?: unknown;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

/** Longer than a peer's own deadlines, so that its more exact error comes first. */
export const DEFAULT_TIMEOUT_MS = 60_000;

/** A peer's HTTP API. Every failure is a `CoppiceError`, with the peer's own code if it gave one. */
export class ApiClient {
  readonly #base: string;
  readonly #connection: Deno.HttpClient | undefined;
  readonly #headers = new Headers({ "content-type": "application/json" });

  constructor({ api, token }: PeerOptions) {
    this.#base = parseBase(api);
    this.#connection = pastAnyProxy(new URL(this.#base));
    if (!token) return;
    if (!/^[!-~]+$/.test(token.trim())) {
      throw badInput("the token has spaces or other stray characters; copy it again");
    }
    this.#headers.set("authorization", `Bearer ${token.trim()}`);
  }

  get<Answer>(path: string, query?: Parameters): Promise<Answer> {
    return this.request("GET", path, { query });
  }

  post<Answer>(path: string, body?: unknown): Promise<Answer> {
    return this.request("POST", path, { body });
  }

  async request<Answer>(method: string, path: string, options: RequestOptions = {}): Promise<Answer> {
    const text = await this.#exchange(method, path, options, (response) => response.text());
    try {
      return JSON.parse(text);
    } catch {
      throw this.#notAPeer("something other than JSON");
    }
  }

  /** The body of an event stream. The deadline covers only its opening. */
  stream(path: string, query?: Parameters): Promise<ReadableStream<Uint8Array<ArrayBuffer>>> {
    return this.#exchange("GET", path, { query }, (response) => {
      if (response.body && response.headers.get("content-type")?.startsWith("text/event-stream")) {
        return response.body;
      }
      throw this.#notAPeer("something other than an event stream");
    });
  }

  async #exchange<Result>(
    method: string,
    path: string,
    { query = {}, body, timeoutMs = DEFAULT_TIMEOUT_MS, signal }: RequestOptions,
    read: (response: Response) => Result | Promise<Result>,
  ): Promise<Result> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), Math.min(timeoutMs, 2 ** 31 - 1));
    try {
      const response = await fetch(this.#url(path, query), {
        method,
        client: this.#connection,
        headers: this.#headers,
        body: body === undefined ? undefined : JSON.stringify(body),
        // A peer never redirects, and the token is meant for this address alone.
        redirect: "manual",
        signal: signal ? AbortSignal.any([signal, deadline.signal]) : deadline.signal,
      } as RequestInit);
      if (!response.ok) throw await this.#refusal(response);
      return await read(response);
    } catch (error) {
      throw error instanceof CoppiceError ? error : this.#failure(error, deadline.signal.aborted, timeoutMs);
    } finally {
      clearTimeout(timer);
    }
  }

  #url(path: string, query: Parameters): URL {
    const url = new URL(this.#base + path);
    for (const [name, values] of Object.entries(query)) {
      for (const value of [values ?? []].flat()) url.searchParams.append(name, String(value));
    }
    return url;
  }

  async #refusal(response: Response): Promise<CoppiceError> {
    const { code, message } = (await response.json().catch(() => null))?.error ?? {};
    if (typeof code !== "string" || typeof message !== "string") {
      return this.#notAPeer(`HTTP ${response.status}`);
    }
    return new CoppiceError(code as ErrorCode, message);
  }

  #failure(error: unknown, late: boolean, timeoutMs: number): CoppiceError {
    if (late) {
      return timedOut(
        `the peer at ${this.#base} did not answer within ${formatDuration(timeoutMs)}; ` +
          "try again, or another peer",
      );
    }
    // The innermost cause is the one that means something to a user, such as "Connection refused".
    const reason = messageOf(error instanceof Error && error.cause || error).split(": ").at(-1);
    return unreachable(
      `cannot reach a peer at ${this.#base}: ${reason}. Start one with "coppice demo" or "coppice peer", ` +
        "or give its address with --api or COPPICE_API",
      { cause: error },
    );
  }

  #notAPeer(answer: string): CoppiceError {
    return unreachable(
      `${this.#base} answered with ${answer}, unlike a Coppice peer; --api takes a peer's --http address, ` +
        "not the signaling server's",
    );
  }
}

export function isUnknownRoute(error: unknown): boolean {
  return error instanceof CoppiceError && error.code === "not_found" &&
    error.message.startsWith("there is no route");
}

/** For `.catch`, on a route that a released peer lacks. */
export function tooOldFor(what: string): (error: unknown) => never {
  return (error) => {
    throw isUnknownRoute(error) ? unsupported(`the peer is too old for ${what}`) : error;
  };
}

/** Deno would send even a request for loopback, with its token, to the environment's `HTTP_PROXY`. */
function pastAnyProxy({ protocol, hostname, port }: URL): Deno.HttpClient | undefined {
  if (protocol !== "http:" || !isLoopback(hostname)) return undefined;
  const proxy = { transport: "tcp", hostname: withoutBrackets(hostname), port: Number(port || 80) } as const;
  return Deno.createHttpClient({ proxy });
}

/** Also takes a bare `host:port`, as `peer --http` does. */
function parseBase(api: string): string {
  const url = URL.parse(api.includes("://") ? api : `http://${api}`);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw mustBe("--api", `an address such as ${DEFAULT_API}`, api);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}
