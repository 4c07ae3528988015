import { join } from "node:path";
import { RIGHTS } from "../../../src/auth/grant.ts";
import { createInvite, createOverlayKey, overlayOf } from "../../../src/auth/overlay-key.ts";
import { batchesOf } from "../../../src/cli/batches.ts";
import { ROOT } from "../../../src/cli/build/bundle.ts";
import { STOP_WITH_STDIN } from "../../../src/cli/stopping.ts";
import type { PeerStatus } from "../../../src/peer/status.ts";
import type { Entry } from "../names.ts";
import { Process } from "../process.ts";
import type { Settings } from "../settings.ts";
import { sum } from "../statistics.ts";
import { Worker } from "../worker.ts";
import type { CoppiceClient } from "../workers/coppice.ts";
import type { Exchange } from "../workers/http.ts";
import { addressOf, freePlaces, LOOPBACK, type Network } from "./network.ts";
import { bearing, fetchJson, until } from "./polling.ts";

export interface Server {
  readonly process: Process;
  readonly url: string;
}

/** Longer than a period, in which every peer considers moving. */
const STILL_MS = 1_500;
const SETTLE_LIMIT_MS = 180_000;

/** `coppice signal` and some `coppice peer --data`, with their defaults. */
export class Coppice implements AsyncDisposable {
  readonly peers: Server[] = [];
  readonly #folder: string;
  readonly #started = new AsyncDisposableStack();
  #signaling = "";
  #token: string | undefined;
  #clientPeers = 0;

  private constructor(parent: string, private readonly network: Network) {
    this.#folder = Deno.makeTempDirSync({ dir: parent, prefix: "coppice-" });
    this.#started.defer(() => Deno.remove(this.#folder, { recursive: true }));
  }

  static async start(
    size: number,
    { folder, period, keyless }: Settings,
    network = LOOPBACK,
  ): Promise<Coppice> {
    const overlay = new Coppice(folder, network);
    const options = ["--listen", "127.0.0.1:0", ...period ? ["--period", period] : []];
    if (!keyless) {
      const key = createOverlayKey();
      overlay.#token = createInvite(key, { rights: RIGHTS });
      options.push(`--overlay=${overlayOf(key)}`);
    }
    overlay.#signaling = (await overlay.#run("signaling", "signal", ...options)).url;
    for (let i = 0; i < size; i++) await overlay.startPeer(i);
    await overlay.settle();
    return overlay;
  }

  get processes(): Process[] {
    return this.peers.map(({ process }) => process);
  }

  /** Or starts it again, from its folder. */
  async startPeer(index: number): Promise<void> {
    const name = `peer-${index + 1}`;
    const options = ["--join", this.#signaling, "--http", "127.0.0.1:0", "--data", join(this.#folder, name)];
    if (this.network !== LOOPBACK) {
      const [place] = freePlaces(1);
      // WebRTC would go round the proxy.
      options.push("--transport", "websocket", "--listen", addressOf(place));
      options.push("--advertise", `ws://${addressOf(await this.network.reach(place))}`);
    }
    this.peers[index] = await this.#run(name, "peer", ...options);
  }

  async addClient(kind: "peer" | "guest"): Promise<Worker<CoppiceClient>> {
    const client = this.#started.use(Worker.inDeno<CoppiceClient>("coppice", `client-${kind}`));
    const data = kind === "peer" && join(this.#folder, `client-${++this.#clientPeers}`);
    if (data) await client.call("joinAsPeer", this.#signaling, this.#token ?? "", data);
    else await client.call("joinAsGuest", this.#signaling, this.#token ?? "");
    await this.settle();
    return client;
  }

  read({ name, endpoint }: Entry, parameters = ""): Exchange {
    const path = `/api/records?name=${encodeURIComponent(name)}${parameters}`;
    return { path, token: this.#token, wanted: [`"endpoint":"${endpoint}"`, '"complete":true'] };
  }

  write(entry: Entry): Exchange {
    return {
      path: "/api/records",
      token: this.#token,
      body: JSON.stringify(entry),
      wanted: ['"registered":1'],
    };
  }

  request<Answer>(peer: number, path: string, body?: unknown): Promise<Answer> {
    return fetchJson(this.peers[peer].url + path, body, this.#token);
  }

  /** Through the first peer, in the batches of `coppice import`. The records outlast the loss of that peer. */
  async import(entries: readonly Entry[]): Promise<void> {
    for (const batch of batchesOf(entries.map((entry) => ({ ...entry, linger: "1h" })))) {
      const { registered } = await this.request<{ registered: number }>(0, "/api/records", batch);
      if (registered !== batch.length) {
        throw new Error(`${registered} of ${batch.length} names were registered`);
      }
    }
  }

  /** Waits until no nodes move, so that no work is left over for the next run. */
  async settle(): Promise<void> {
    const startedAt = performance.now();
    let last = { counts: "", since: 0 };
    await until("the overlay to settle", async () => {
      const statuses = await Promise.all(
        this.peers.map((_, peer) => this.request<PeerStatus>(peer, "/api/status")),
      );
      const isReady = statuses.every(({ ready, peers }) =>
        ready && peers === this.peers.length + this.#clientPeers
      );
      if (performance.now() - startedAt > SETTLE_LIMIT_MS) {
        throw new Error(`the overlay does not settle; is the machine busy? ${JSON.stringify(statuses)}`);
      }
      const counts = statuses.map(({ nodes }) => nodes).join();
      if (!isReady || counts !== last.counts) last = { counts, since: performance.now() };
      return performance.now() - last.since > STILL_MS;
    });
  }

  /** Over all of its labels. */
  async counter({ url }: Server, name: string): Promise<number> {
    const metrics = await (await fetch(`${url}/metrics`, { headers: bearing(this.#token) })).text();
    if (!metrics.includes(`# TYPE coppice_${name}_total`)) throw new Error(`peers have no counter ${name}`);
    const samples = metrics.matchAll(new RegExp(`^coppice_${name}_total\\S* (\\S+)$`, "gm"));
    return sum([...samples].map(([, value]) => Number(value)));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#started.disposeAsync();
  }

  async #run(name: string, ...args: string[]): Promise<Server> {
    const main = join(ROOT, "src", "cli", "main.ts");
    const process = this.#started.use(
      Process.deno(name, [main, ...args], { [STOP_WITH_STDIN]: "1", COPPICE_TOKEN: this.#token ?? "" }),
    );
    while (true) {
      const url = /http:\/\/\S+$/.exec(await process.readLine())?.[0];
      if (url) return { process, url: new URL(url).origin };
    }
  }
}
