import { badInput } from "../base/errors.ts";
import { isLoopback } from "../base/origins.ts";

/** Whether strangers are kept out, or were let in on purpose. */
export interface Protection {
  readonly keyed: boolean;
  readonly insecure?: boolean;
}

/** Throws if an overlay without a key would be open beyond this machine. `hosts` are by the flag that set each. */
export function refuseExposure(
  hosts: Readonly<Record<string, string | undefined>>,
  { keyed, insecure }: Protection,
  keyFlag: "--token" | "--overlay",
): void {
  const [flag, host] = Object.entries(hosts).find(([, host]) => host && !isLoopback(host)) ?? [];
  if (keyed || insecure || flag === undefined) return;
  throw badInput(
    `${flag} ${host} reaches beyond this machine, and without a key anyone could read and change the overlay. ` +
      `Run "coppice init" and pass ${keyFlag}, or add --insecure`,
  );
}

/** For what the address that it listens on cannot show: a proxy in front, or a Worker's platform. Null if it may pass. */
export function strangerRefusal(client: string | undefined, { keyed, insecure }: Protection): string | null {
  if (keyed || insecure || client === undefined) return null;
  return "this overlay has no key, so it serves only its own machine. " +
    'Give it one with "coppice init", or start it with --insecure (COPPICE_INSECURE=true in a Worker)';
}
