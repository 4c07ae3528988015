/** A request as a pool holds it: with no host, and with a body that can be sent more than once where that is cheap. */
import { badInput, messageOf } from "../../base/errors.ts";
import { parseUrl } from "../../base/origins.ts";
import { ReplayableStream } from "./replayable-stream.ts";
import { requestsHoldStreams, wholeBodyOf } from "./whole-bodies.ts";

export interface CallInit extends Pick<RequestInit, "method" | "headers" | "body" | "redirect" | "signal"> {
  /** Until the response begins. It starts anew while a stream is being sent. Ten periods by default. */
  readonly timeoutMs?: number;
}

export interface Outgoing {
  readonly method: string;
  /** With the query. It starts with a slash, and has no `..`. */
  readonly path: string;
  readonly headers: Headers;
  readonly body: Uint8Array<ArrayBuffer> | Blob | ReplayableStream | null;
  readonly redirect: RequestRedirect;
}

/** What an attempt tells its call, and is told by it. */
export interface Sending {
  readonly signal: AbortSignal;
  /** The request's body is getting through, so the deadline starts anew. */
  noteProgress(): void;
}

/** Handlers see their requests at this origin. */
export const ORIGIN = "http://coppice.internal";
const LONGEST_HEAD = 128 * 1024;
/** These are about one connection, or one host. */
const HOP_BY_HOP = ["host", "connection", "keep-alive", "transfer-encoding", "upgrade", "te", "expect"];

export function isSafe({ method }: Outgoing): boolean {
  return ["GET", "HEAD", "OPTIONS"].includes(method);
}

export function isIdempotent(request: Outgoing): boolean {
  return isSafe(request) || ["PUT", "DELETE"].includes(request.method);
}

/** Takes what `fetch` does. Of a whole URL, only the path and the query count. */
export async function outgoingOf(input: string | URL | Request, init: CallInit): Promise<Outgoing> {
  const given = input instanceof Request ? input : null;
  try {
    const body = init.body ?? (given && (requestsHoldStreams() ? given.body : await wholeBodyOf(given)));
    const { method, headers } = new Request(ORIGIN, {
      method: init.method ?? given?.method,
      // Only so that a GET is refused one.
      body: body === null ? null : new Uint8Array(),
      headers: init.headers ?? given?.headers,
    });
    const request = {
      method,
      path: pathOf(given?.url ?? String(input)),
      headers: new Headers([...headers].filter(([name]) => !HOP_BY_HOP.includes(name))),
      // An instance that redirects would otherwise steer the request to any host.
      redirect: init.redirect ?? "manual",
    };
    if (JSON.stringify([request.path, ...request.headers]).length > LONGEST_HEAD) {
      throw new Error(`its path and headers are over the limit of ${LONGEST_HEAD} characters`);
    }
    return { ...request, body: body === null ? null : await bodyOf(body, request.headers) };
  } catch (cause) {
    throw badInput(`the request is malformed: ${messageOf(cause)}`, { cause });
  }
}

function pathOf(text: string): string {
  const url = (/^https?:\/\//i.test(text) && parseUrl(text)) ||
    new URL(`${ORIGIN}/${text.replace(/^\//, "")}`);
  return url.pathname + url.search;
}

async function bodyOf(body: BodyInit, headers: Headers): Promise<Outgoing["body"]> {
  if (body instanceof ReadableStream) return new ReplayableStream(body);
  const encoded = new Response(body);
  const type = encoded.headers.get("content-type");
  if (type && !headers.has("content-type")) headers.set("content-type", type);
  if (body instanceof Blob) return body;
  // Deno and Node also take an async iterable, which may be endless.
  if (Symbol.asyncIterator in Object(body)) return new ReplayableStream(encoded.body!);
  return new Uint8Array(await encoded.arrayBuffer());
}
