import type { AddressInfo, Server } from "node:net";
import { badInput, CoppiceError, messageOf, mustBe } from "../../base/errors.ts";
import { parseUrl, withoutBrackets } from "../../base/origins.ts";
import type { Log } from "../../base/ports.ts";

/** Where a server listens. An IPv6 host is in brackets, as in a URL. */
export interface ListenAddress {
  readonly host: string;
  readonly port: number;
}

export const ANY_LOOPBACK_PORT = "127.0.0.1:0";

/** Takes `host:port`, or a port alone for loopback. Port 0 picks a free one. */
export function parseAddress(text: string, what: string): ListenAddress {
  const [, host = "", port] = /^(?:(.*):)?(\d{1,5})$/.exec(text) ?? [];
  const url = parseUrl(`http://${host || "127.0.0.1"}:1`);
  if (port === undefined || Number(port) > 65_535 || url?.href !== `http://${url?.hostname}:1/`) {
    throw mustBe(what, "an address such as 127.0.0.1:7400", text);
  }
  return { host: url.hostname, port: Number(port) };
}

export function isWildcard({ host }: ListenAddress): boolean {
  return host === "0.0.0.0" || host === "[::]";
}

/** An address at which this machine reaches the server. */
export function localUrl(scheme: string, address: ListenAddress): string {
  return `${scheme}://${isWildcard(address) ? "127.0.0.1" : address.host}:${address.port}`;
}

/** Resolves with the address that it got. Later errors, as when the process runs out of descriptors, are logged. */
export function listenOn(server: Server, address: ListenAddress, log?: Log): Promise<ListenAddress> {
  return new Promise((resolve, reject) => {
    server.on("error", (error) => {
      if (server.listening) log?.("warn", "accepting a connection failed", { error: error.message });
      else reject(listenError(error, address));
    });
    server.listen(address.port, withoutBrackets(address.host), () => {
      resolve({ ...address, port: (server.address() as AddressInfo).port });
    });
  });
}

export function listenError(error: unknown, { host, port }: ListenAddress): CoppiceError {
  return (error as { code?: string }).code === "EADDRINUSE"
    ? new CoppiceError(
      "port_in_use",
      `port ${port} on ${host} is in use; stop what holds it, or choose another`,
    )
    : badInput(`cannot listen on ${host}:${port}: ${messageOf(error)}`, { cause: error });
}
