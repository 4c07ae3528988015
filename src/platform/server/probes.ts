import { once } from "node:events";
import { connect } from "node:net";
import type { Probes } from "../../base/ports.ts";
import { serverHttpProbe } from "./http-probe.ts";

export const serverProbes: Probes = {
  http: serverHttpProbe,
  async tcp(host, port, signal) {
    const socket = connect({ host, port });
    try {
      await once(socket, "connect", { signal });
    } finally {
      socket.on("error", () => {}).destroy();
    }
  },
};
