import { createSocket } from "node:dgram";
import { once } from "node:events";
import * as dns from "dns-packet";

export function offering(udpPayloadSize) {
  return { additionals: [{ type: "OPT", name: ".", udpPayloadSize }] };
}

export function query(name, type, rest = {}) {
  return { id: 7, flags: dns.RECURSION_DESIRED, questions: [{ name, type }], ...rest };
}

/** Asks the server on that loopback port, over UDP. */
export function dnsAt(port) {
  return async (name, type = "A", rest = {}) => {
    const socket = createSocket("udp4");
    try {
      socket.send(dns.encode(query(name, type, rest)), port, "127.0.0.1");
      const [message] = await once(socket, "message", { signal: AbortSignal.timeout(10_000) });
      return { ...dns.decode(message), bytes: message.length };
    } finally {
      socket.close();
    }
  };
}
