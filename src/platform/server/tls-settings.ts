import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { withoutBrackets } from "../../base/origins.ts";
import type { TlsProbe } from "../../base/ports.ts";

/** `host` may have a port. An address is never asked for by name. */
export function tlsSettingsFor(host: string, { serverName, skipVerify }: TlsProbe = {}): ConnectionOptions {
  const name = serverName || (isIP(host) ? host : withoutBrackets(host.replace(/:\d+$/, "")));
  return { servername: isIP(name) ? "" : name, rejectUnauthorized: !skipVerify };
}
