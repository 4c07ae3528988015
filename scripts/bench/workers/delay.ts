/** The wide area: proxies that hold back whatever passes through them, each way. */
import { createSocket, type Socket as UdpSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { serve } from "./serve.ts";

export interface Place {
  readonly host: string;
  readonly port: number;
}

function pipeLate(from: Socket, to: Socket, delayMs: number): void {
  from.setNoDelay();
  from.on("data", (bytes) => setTimeout(() => to.write(bytes), delayMs));
  from.on("close", () => setTimeout(() => to.end(), delayMs));
  // Its `close` follows, and tells the other end.
  from.on("error", () => {});
}

const methods = {
  async forwardTcp(front: Place, back: Place, delayMs: number): Promise<void> {
    const server = createServer((near) => {
      const far = connect(back);
      pipeLate(near, far, delayMs);
      pipeLate(far, near, delayMs);
    });
    await once(server.listen(front), "listening");
  },

  async forwardUdp(front: Place, back: Place, delayMs: number): Promise<void> {
    const near = createSocket("udp4");
    /** One for each sender, so that replies find their way back. */
    const fars = new Map<string, UdpSocket>();
    const sendLate = (socket: UdpSocket, { host, port }: Place) => (bytes: Uint8Array) =>
      setTimeout(() => socket.send(bytes, port, host), delayMs);
    near.on("message", (bytes, { address: host, port }) => {
      const sender = `${host}:${port}`;
      if (!fars.has(sender)) {
        fars.set(
          sender,
          createSocket("udp4").on("message", sendLate(near, { host, port })).bind(0, front.host),
        );
      }
      sendLate(fars.get(sender)!, back)(bytes);
    });
    await once(near.bind(front.port, front.host), "listening");
  },
};

export type DelayWorker = typeof methods;
serve(methods);
