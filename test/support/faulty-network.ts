import { WebSocket, WebSocketServer } from "ws";
import { freePort } from "./free-port.ts";

const idIn = (frame) => /[\da-f]{32}/.exec(frame.toString("latin1"))?.[0];

/**
 * Stands between real peers, so that a test can cut or slow the way from one to another. As in a real outage, no socket
 * closes: frames are just not delivered.
 */
export class FaultyNetwork {
  /** Milliseconds that a frame between two peer ids takes. Infinity loses it. */
  delayMs = (_from, _to) => 0;
  #servers = [];
  #sockets = [];
  #timers = new Set();

  /** Adds a peer that the others can only reach through here. */
  async addPeer(cluster, ...args) {
    const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
    this.#servers.push(server);
    await new Promise((resolve) => server.once("listening", resolve));
    const listen = `127.0.0.1:${freePort()}`;
    const callee = {};
    server.on("connection", (near) => this.#splice(near, new WebSocket(`ws://${listen}`), callee));
    const advertise = `ws://127.0.0.1:${server.address().port}`;
    const peer = await cluster.addPeer(
      "--transport=websocket",
      "--listen",
      listen,
      "--advertise",
      advertise,
      ...args,
    );
    callee.id = peer.id;
    return peer;
  }

  /** Cuts these peers off from the others. */
  split(side) {
    const isWithin = (id) => side.some((peer) => peer.id === id);
    this.delayMs = (from, to) => isWithin(from) === isWithin(to) ? 0 : Infinity;
  }

  mend() {
    this.delayMs = () => 0;
  }

  #splice(near, far, callee) {
    const caller = {};
    const opened = new Promise((resolve) => far.once("open", resolve));
    this.#sockets.push(near, far);
    for (const [source, sink, from, to] of [[near, far, caller, callee], [far, near, callee, caller]]) {
      source.on("error", () => {});
      source.on("close", () => this.#after(this.delayMs(from.id, to.id), () => sink.terminate()));
      source.on("message", (frame) => {
        from.id ??= idIn(frame);
        // A socket's first frame waits until both ends are known, or it would slip through any cut.
        const known = source === far && !caller.id
          ? new Promise((resolve) => near.once("message", resolve))
          : opened;
        known.then(() => this.#after(this.delayMs(from.id, to.id), () => sink.send(frame, () => {})));
      });
    }
  }

  #after(delayMs, task) {
    if (delayMs === 0) task();
    else if (delayMs < Infinity) this.#timers.add(setTimeout(task, delayMs));
  }

  async [Symbol.asyncDispose]() {
    this.delayMs = () => Infinity;
    for (const timer of this.#timers) clearTimeout(timer);
    for (const socket of this.#sockets) socket.terminate();
    await Promise.all(this.#servers.map((server) => new Promise((resolve) => server.close(resolve))));
  }
}
