/** One attempt at an instance that is an HTTP endpoint. */
import { messageOf } from "../../base/errors.ts";
import { parseUrl } from "../../base/origins.ts";
import { ReplayableStream } from "./replayable-stream.ts";
import { isIdempotent, type Outgoing, type Sending } from "./request.ts";

/** An http(s) URL, or `host:port`. A bare `:port` is on the owner's host. */
export function baseUrlOf(endpoint: string | null, ownersHost: string | null): URL | null {
  if (/^https?:\/\//i.test(endpoint ?? "")) return parseUrl(endpoint!);
  const [, host, port] = /^([^\s/\\?#@]*):(\d{1,5})$/.exec(endpoint ?? "") ?? [];
  return port && (host || ownersHost) ? parseUrl(`http://${host || ownersHost}:${port}`) : null;
}

export function fetchFrom(
  base: URL,
  request: Outgoing,
  { signal, noteProgress }: Sending,
): Promise<Response> {
  const { method, path, headers, redirect } = request;
  // The path cannot reach the origin, since it comes after that has ended.
  const url = base.origin + base.pathname.replace(/\/$/, "") + path;
  const init = { method, headers, redirect, signal, body: bodyOf(request, noteProgress), duplex: "half" };
  return fetch(url, init);
}

function bodyOf(request: Outgoing, onProgress: () => void): BodyInit | null {
  const { body } = request;
  if (body instanceof ReplayableStream) return body.open(onProgress);
  // If a reused connection closes, Deno sends the request again of its own accord, unless its body is a Blob.
  return isIdempotent(request) || body instanceof Blob ? body : new Blob(body ? [body] : []);
}

/** Whether the error shows that no connection was made. Browsers and workers do not say. */
export function failedToConnect(error: unknown): boolean {
  const { cause } = error as { cause?: { syscall?: string; code?: string } };
  const byNode = /^(connect|getaddrinfo)$/.test(cause?.syscall ?? "") ||
    /^(ECONNREFUSED|UND_ERR_CONNECT_TIMEOUT)$/.test(cause?.code ?? "");
  return byNode || messageOf(cause ?? error).includes("client error (Connect)");
}
