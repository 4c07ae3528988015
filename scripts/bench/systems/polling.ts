import { setTimeout as sleep } from "node:timers/promises";

const LIMIT_MS = 600_000;

export async function until<T>(
  what: string,
  probe: () => Promise<T | false | undefined>,
  everyMs = 100,
): Promise<T> {
  for (const startedAt = performance.now(); performance.now() - startedAt < LIMIT_MS; await sleep(everyMs)) {
    const found = await probe();
    if (found !== false && found !== undefined) return found;
  }
  throw new Error(`gave up waiting for ${what}`);
}

export function bearing(token: string | undefined): Record<string, string> {
  return token ? { authorization: `Bearer ${token}` } : {};
}

/** With a body, it is a POST. */
export async function fetchJson<Answer>(url: string, body?: unknown, token?: string): Promise<Answer> {
  const headers = { "content-type": "application/json", ...bearing(token) };
  const method = body === undefined ? "GET" : "POST";
  const response = await fetch(url, { method, headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return await response.json();
}
