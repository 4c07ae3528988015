import { Worker } from "../worker.ts";
import type { DelayWorker, Place } from "../workers/delay.ts";

export const ROUND_TRIP_MS = 80;

/** What lies between a system's servers. Clients are always beside the server that they ask. */
export interface Network {
  /** Where the others reach a server that listens at `place`. The port stays the same, since Consul cannot advertise another. */
  reach(place: Place): Promise<Place>;
}

export const LOOPBACK: Network = { reach: (place) => Promise.resolve(place) };

/** Each server is a site of its own. */
export class WideArea implements Network, AsyncDisposable {
  private constructor(private readonly proxy: Worker<DelayWorker>) {}

  static async open(folder: string): Promise<WideArea> {
    return new WideArea(await Worker.inNode("delay", folder));
  }

  async reach(place: Place): Promise<Place> {
    const front = { ...place, host: "127.0.0.2" };
    await this.proxy.call("forwardTcp", front, place, ROUND_TRIP_MS / 2);
    await this.proxy.call("forwardUdp", front, place, ROUND_TRIP_MS / 2);
    return front;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.proxy[Symbol.asyncDispose]();
  }
}

export function freePlaces(count: number): Place[] {
  const listeners = Array.from({ length: count }, () => Deno.listen({ hostname: "127.0.0.1", port: 0 }));
  const places = listeners.map(({ addr }) => ({ host: addr.hostname, port: addr.port }));
  for (const listener of listeners) listener.close();
  return places;
}

export function addressOf({ host, port }: Place): string {
  return `${host}:${port}`;
}
