import { createPublicKey, X509Certificate } from "node:crypto";
import type { Command } from "commander";
import { badInput, messageOf } from "../../base/errors.ts";
import type { Tls } from "../../base/ports.ts";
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

/** A server would start with any two files, and then fail each handshake. */
function flawOf({ cert, key }: Tls): string | null {
  try {
    const der = { type: "spki", format: "der" } as const;
    const isPair = new X509Certificate(cert).publicKey.export(der).equals(createPublicKey(key).export(der));
    return isPair ? null : "the key is another certificate's";
  } catch (error) {
    return messageOf(error);
  }
}
