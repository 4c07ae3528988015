import type { HttpProbe } from "../base/ports.ts";
import { VERSION } from "../base/version.ts";

/** For workers. A page may not read other origins' answers, so a tab has no such probe. */
export async function httpProbe(probe: HttpProbe, signal: AbortSignal): Promise<number> {
  const { url, method, body, disableRedirects } = probe;
  const redirect = disableRedirects ? "manual" : "follow";
  const response = await fetch(url, { method, headers: headersOf(probe), body, redirect, signal });
  await response.body?.cancel();
  return response.status;
}

/** The check's own headers, over those that every platform sends. */
export function headersOf({ headers, body }: HttpProbe): Record<string, string> {
  return {
    "accept": "*/*",
    "user-agent": `Coppice/${VERSION} health check`,
    ...(body !== undefined && { "content-type": "text/plain;charset=UTF-8" }),
    ...Object.fromEntries(new Headers(headers)),
  };
}
