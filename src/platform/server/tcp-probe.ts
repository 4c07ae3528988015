import { once } from "node:events";
import * as net from "node:net";
import * as tls from "node:tls";
import type { TcpProbe } from "../../base/ports.ts";
import { tlsSettingsFor } from "./tls-settings.ts";

export async function tcpProbe(target: TcpProbe, signal: AbortSignal): Promise<void> {
  (await connectTo(target, signal)).destroy();
}

/** Resolves once any handshake is over. `protocols` are offered in it. */
export async function connectTo(
  target: TcpProbe,
  signal: AbortSignal,
  protocols?: string[],
): Promise<net.Socket> {
  const { host, port } = target;
  const socket = target.tls
    ? tls.connect({ host, port, ALPNProtocols: protocols, ...tlsSettingsFor(host, target.tls) })
    : net.connect({ host, port });
  // Hanging up can raise an error too.
  socket.on("error", () => {});
  try {
    await once(socket, target.tls ? "secureConnect" : "connect", { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
