import { consulProgram } from "../install.ts";
import type { Entry } from "../names.ts";
import { Process } from "../process.ts";
import type { Exchange } from "../workers/http.ts";
import { inFlight } from "../workers/workloads.ts";
import { addressOf, freePlaces, type Network } from "./network.ts";
import { fetchJson, until } from "./polling.ts";

interface Server {
  readonly process: Process;
  readonly url: string;
  /** As the other servers know it. */
  readonly rpcAddress: string;
}

/** Consul servers with their defaults. Each is also the agent of its site. */
export class Consul implements AsyncDisposable {
  private constructor(readonly servers: readonly Server[]) {}

  static async start(size: number, folder: string, network: Network): Promise<Consul> {
    const places = freePlaces(3 * size);
    const sites = [];
    for (let i = 0; i < size; i++) {
      const [http, rpc, serf] = places.slice(3 * i);
      sites.push({ http, rpc: await network.reach(rpc), serf: await network.reach(serf) });
    }
    const seeds = sites.map(({ serf }) => addressOf(serf));
    return new Consul(sites.map(({ http, rpc, serf }, i) => {
      const name = `consul-${i + 1}`;
      const config = {
        server: true,
        bootstrap_expect: size,
        node_name: name,
        data_dir: Deno.makeTempDirSync({ dir: folder, prefix: name }),
        bind_addr: http.host,
        advertise_addr: rpc.host,
        ports: { http: http.port, server: rpc.port, serf_lan: serf.port, serf_wan: -1, dns: -1 },
        retry_join: seeds,
        retry_interval: "1s",
        disable_update_check: true,
        log_level: "err",
      };
      const file = `${config.data_dir}.json`;
      Deno.writeTextFileSync(file, JSON.stringify(config));
      const process = new Process(name, [consulProgram(), "agent", "-config-file", file]);
      return { process, url: `http://${addressOf(http)}`, rpcAddress: addressOf(rpc) };
    }));
  }

  static read({ name, endpoint }: Entry, mode: "default" | "stale" | "cached"): Exchange {
    const path = `/v1/health/service/${encodeURIComponent(name)}${mode === "default" ? "" : `?${mode}`}`;
    return { path, wanted: [`"Port":${endpoint.split(":")[1]}`] };
  }

  leader(): Promise<Server> {
    return until("Consul to agree on a leader", async () => {
      for (const { process } of this.servers) process.checkRunning();
      const named = await Promise.all(this.servers.map(({ url }) => fetchJson(`${url}/v1/status/leader`)))
        .catch(() => []);
      return this.servers.find(({ rpcAddress }) =>
        named.length > 0 && named.every((one) => one === rpcAddress)
      );
    });
  }

  /** Resolves once every server has them. */
  async import(entries: readonly Entry[]): Promise<void> {
    const { url } = await this.leader();
    await inFlight((i) => i < entries.length, async (i) => {
      const [Address, port] = entries[i].endpoint.split(":");
      const Service = { Service: entries[i].name, Address, Port: Number(port) };
      const body = JSON.stringify({ Node: "bench", Address: "127.0.0.1", Service });
      const response = await fetch(`${url}/v1/catalog/register`, { method: "PUT", body });
      if (await response.text() !== "true") throw new Error(`Consul refused ${body}`);
    });
    for (const { url } of this.servers) {
      const names = async () => Object.keys(await fetchJson<object>(`${url}/v1/catalog/services?stale`));
      await until("Consul to catch up", async () => (await names()).length > entries.length);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.servers.map(({ process }) => process.kill()));
  }
}
