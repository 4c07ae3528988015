import { Buffer } from "node:buffer";
import { join } from "node:path";
import { etcdProgram } from "../install.ts";
import type { Entry } from "../names.ts";
import { Process } from "../process.ts";
import type { Exchange } from "../workers/http.ts";
import { addressOf, freePlaces, type Network } from "./network.ts";
import { fetchJson, until } from "./polling.ts";

export interface EtcdMember {
  readonly name: string;
  readonly url: string;
  readonly listenUrl: string;
  /** Where the others reach `listenUrl`. */
  readonly peerUrl: string;
}

interface Status {
  readonly header: { readonly member_id: string; readonly revision: string };
  readonly leader?: string;
}

/** An etcd cluster, with its defaults. */
export class Etcd implements AsyncDisposable {
  readonly #program = etcdProgram();
  readonly #processes = new Map<EtcdMember, Process>();

  private constructor(readonly members: readonly EtcdMember[], private readonly folder: string) {
    for (const member of members) this.start(member);
  }

  static async start(size: number, parent: string, network: Network): Promise<Etcd> {
    const places = freePlaces(2 * size);
    const members: EtcdMember[] = [];
    for (let i = 0; i < size; i++) {
      const [url, listenUrl, peerUrl] = [places[i], places[size + i], await network.reach(places[size + i])]
        .map((place) => `http://${addressOf(place)}`);
      members.push({ name: `etcd-${i + 1}`, url, listenUrl, peerUrl });
    }
    return new Etcd(members, Deno.makeTempDirSync({ dir: parent, prefix: "etcd-" }));
  }

  static read({ name, endpoint }: Entry, serializable: boolean): Exchange {
    const body = JSON.stringify({ key: base64(name), serializable });
    return { path: "/v3/kv/range", body, wanted: [`"value":"${base64(endpoint)}"`] };
  }

  static write({ name, endpoint }: Entry): Exchange {
    return {
      path: "/v3/kv/put",
      body: JSON.stringify({ key: base64(name), value: base64(endpoint) }),
      wanted: ['"revision"'],
    };
  }

  /** Or starts it again, from its folder. */
  start(member: EtcdMember): void {
    const { name, url, listenUrl, peerUrl } = member;
    const flags = {
      name,
      "data-dir": join(this.folder, name),
      "listen-client-urls": url,
      "advertise-client-urls": url,
      "listen-peer-urls": listenUrl,
      "initial-advertise-peer-urls": peerUrl,
      "initial-cluster": this.members.map((other) => `${other.name}=${other.peerUrl}`).join(),
    };
    const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
    this.#processes.set(member, new Process(name, [this.#program, ...args]));
  }

  kill(member: EtcdMember): Promise<void> {
    return this.#processes.get(member)!.kill();
  }

  /** Waits until all members follow one leader and have caught up with it. */
  leader(): Promise<EtcdMember> {
    return until("etcd to agree on a leader", async () => {
      for (const process of this.#processes.values()) process.checkRunning();
      const statuses = await Promise.all(
        this.members.map(({ url }) => fetchJson<Status>(`${url}/v3/maintenance/status`, {})),
      ).catch(() => []);
      const views = new Set(statuses.map(({ leader, header }) => `${leader} ${header.revision}`));
      return views.size === 1 &&
        this.members.find((_, i) => statuses[i].header.member_id === statuses[i].leader);
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.members.map((member) => this.kill(member)));
  }
}

function base64(text: string): string {
  return Buffer.from(text).toString("base64");
}
