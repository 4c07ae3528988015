/** By `node:http`, since `fetch` drops a `Host` header, and on Deno sends even loopback to a proxy. */
import { Buffer } from "node:buffer";
import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import type { Socket } from "node:net";
import { env } from "node:process";
import * as tls from "node:tls";
import { withoutBrackets } from "../../base/origins.ts";
import type { HttpProbe } from "../../base/ports.ts";
import { headersOf } from "../http-probe.ts";
import { portOf, proxyFor } from "./proxy.ts";
import { tlsSettingsFor } from "./tls-settings.ts";

interface Hop extends Omit<HttpProbe, "url" | "headers"> {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 20;

export async function serverHttpProbe(probe: HttpProbe, signal: AbortSignal): Promise<number> {
  let hop: Hop = { ...probe, url: new URL(probe.url), headers: headersOf(probe) };
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const request = await open(hop, signal);
    const [response] = await once(request.end(hop.body), "response").finally(() => request.destroy());
    const { statusCode, headers: { location } } = response as http.IncomingMessage;
    if (probe.disableRedirects || !location || !REDIRECTS.includes(statusCode!)) return statusCode!;
    hop = redirected(hop, statusCode!, new URL(location, hop.url));
  }
  throw new Error(`more than ${MOST_REDIRECTS} redirects`);
}

/** By the rules of `fetch`. What was meant for one origin is not told to another. */
function redirected(hop: Hop, status: number, url: URL): Hop {
  const { host: _, authorization: __, cookie: ___, ...general } = hop.headers;
  const elsewhere = { headers: general, tls: { skipVerify: hop.tls?.skipVerify } };
  const next = { ...hop, url, ...(url.origin !== hop.url.origin && elsewhere) };
  const becomesGet = status === 303 ? hop.method !== "HEAD" : status <= 302 && hop.method === "POST";
  return becomesGet ? { ...next, method: "GET", body: undefined } : next;
}

async function open(hop: Hop, signal: AbortSignal): Promise<http.ClientRequest> {
  const { url, method, body = "" } = hop;
  const headers = { host: url.host, ...hop.headers, "content-length": Buffer.byteLength(body) };
  const options = { method, headers, signal, path: url.pathname + url.search };
  const proxy = proxyFor(url, env);
  const settings = tlsSettingsFor(headers.host, hop.tls);
  if (!proxy) return requestTo(url, { ...options, ...settings });
  hop.onProxy?.(proxy.host);
  if (url.protocol === "http:") return requestToProxy(proxy, { ...options, path: url.origin + options.path });
  const socket = await tunnel(proxy, `${url.hostname}:${portOf(url)}`, signal);
  const target = { host: withoutBrackets(url.hostname), ...settings };
  return requestTo(url, {
    ...options,
    agent: undefined,
    createConnection: () => tls.connect({ ...target, socket }),
  });
}

async function tunnel(proxy: URL, host: string, signal: AbortSignal): Promise<Socket> {
  const request = requestToProxy(proxy, { method: "CONNECT", path: host, headers: { host }, signal });
  const [{ statusCode }, socket] = await once(request.end(), "connect");
  if (statusCode === 200) return socket;
  socket.destroy();
  throw new Error(`HTTP ${statusCode}`);
}

function requestToProxy(proxy: URL, options: https.RequestOptions): http.ClientRequest {
  const request = requestTo(proxy, { ...options, ...tlsSettingsFor(proxy.host) });
  if (proxy.username === "") return request;
  const login = Buffer.from(decodeURIComponent(`${proxy.username}:${proxy.password}`));
  return request.setHeader("proxy-authorization", `Basic ${login.toString("base64")}`);
}

/** On a connection of its own: one that was kept open would hide that the service takes no new ones. */
function requestTo(url: URL, options: https.RequestOptions): http.ClientRequest {
  const { request } = url.protocol === "https:" ? https : http;
  // Hanging up raises an error too. Those that come before the answer reach whoever awaits it.
  return request(url.origin, { agent: false, ...options }).on("error", () => {});
}
