import { createPublicKey, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import type { Command } from "commander";
import { badInput, messageOf } from "../../base/errors.ts";
import type { Log, Tls } from "../../base/ports.ts";
import { expiryOf, RenewableTls } from "../../platform/server/renewable-tls.ts";
import type { Reloads } from "../reloads.ts";
import { readText } from "./files.ts";

export interface TlsOptions {
  readonly tlsCert?: string;
  readonly tlsKey?: string;
}

export function withTlsOptions(command: Command, covered: string): Command {
  return command
    .option("--tls-cert <file>", `a PEM certificate chain, for TLS on ${covered}`)
    .option("--tls-key <file>", "the certificate's private key");
}

export function tlsOf({ tlsCert, tlsKey }: TlsOptions): Tls | undefined {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (!tlsCert || !tlsKey) throw badInput("give both --tls-cert and --tls-key");
  const tls = { cert: readText(tlsCert, "the certificate"), key: readText(tlsKey, "the certificate's key") };
  const flaw = flawOf(tls);
  if (flaw === null) return tls;
  throw badInput(`${tlsCert} and ${tlsKey} are not a PEM certificate and its private key: ${flaw}`);
}

/** The same, read again on each reload. The servers that are given it follow. */
export function reloadedTls(options: TlsOptions, reloads: Reloads, log: Log): RenewableTls | undefined {
  const first = tlsOf(options);
  if (!first) return undefined;
  const tls = new RenewableTls(first);
  reloads.add("certificate", log, () => {
    const next = tlsOf(options)!;
    if (expiryOf(next) < Math.min(Date.now(), tls.expiresAt)) {
      throw badInput(`${options.tlsCert} has expired`);
    }
    tls.renew(next);
  });
  return tls;
}

/** A server would start with any two files, and then fail each handshake. */
function flawOf({ cert, key }: Tls): string | null {
  try {
    const der = { type: "spki", format: "der" } as const;
    const isPair = new X509Certificate(cert).publicKey.export(der).equals(createPublicKey(key).export(der));
    if (!isPair) return "the key is another certificate's";
    if (cert.split("-----BEGIN").length !== cert.split("-----END").length) return "the chain is cut short";
    createSecureContext({ cert, key });
    return null;
  } catch (error) {
    return messageOf(error);
  }
}
