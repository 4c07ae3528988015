/** Takes a URL's `hostname`, so an IPv6 address comes in brackets. */
export function isLoopback(hostname: string): boolean {
  return /^(localhost|.+\.localhost|127(\.\d{1,3}){3}|\[::1\])$/.test(hostname);
}

export function isIpAddress(hostname: string): boolean {
  return /^(\d{1,3}(\.\d{1,3}){3}|\[[\da-f:.]+\])$/.test(hostname);
}

/** A URL's `hostname` as the system's calls take it. */
export function withoutBrackets(hostname: string): string {
  return hostname.replace(/^\[|\]$/g, "");
}

export function isLoopbackOrigin(origin: string): boolean {
  return isLoopback(parseUrl(origin)?.hostname ?? "");
}

/** `URL.parse`, which Node 20 and older browsers lack. */
export function parseUrl(text: string): URL | null {
  try {
    return new URL(text);
  } catch {
    return null;
  }
}
