import { RIGHTS } from "../../src/auth/grant.ts";
import { createInvite, overlayOf } from "../../src/auth/overlay-key.ts";
import { STOP_WITH_STDIN } from "../../src/cli/stopping.ts";
import { apiAt } from "./api.ts";
import { startCli } from "./run-cli.ts";
import { until } from "./until.ts";

/** A signaling server and peers, each a real process. Disposing of it ends them all and removes their folders. */
export class Cluster {
  /** The signaling server's address. */
  url;
  signaling;
  peers = [];
  /** What runs the processes that are started from now on, if not plain `deno run`. */
  launcher;
  /** In a keyed overlay: its id, and a token with every right, which its peers and clients use. */
  overlay;
  token;
  /** More variables for the processes that are started from now on. */
  env = {};
  #processes = [];
  #folders = [];

  static async of(size, { period = "1s", signalArgs = [], peerArgs = [], key } = {}) {
    const cluster = new Cluster();
    cluster.overlay = key && overlayOf(key);
    cluster.token = key && createInvite(key, { rights: RIGHTS });
    try {
      await cluster.startSignaling("--period", period, ...signalArgs);
      await Promise.all(Array.from({ length: size }, () => cluster.addPeer(...peerArgs)));
      await cluster.untilMembers(size);
      return cluster;
    } catch (error) {
      await cluster[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Started again, it takes the same port. */
  async startSignaling(...args) {
    this.signaling = await this.start(
      "signal",
      "--listen",
      this.url ? new URL(this.url).host : "127.0.0.1:0",
      ...this.overlay ? ["--overlay", this.overlay] : [],
      ...args,
    );
    this.url = this.signaling.url;
  }

  async addPeer(...args) {
    const process = await this.start("peer", "--join", this.url, "--http", "127.0.0.1:0", ...args);
    const peer = { ...process, ...apiAt(process.url, this.token) };
    peer.id = (await peer.get("/api/status")).id;
    this.peers.push(peer);
    process.finished.then(() => this.peers = this.peers.filter((other) => other !== peer));
    return peer;
  }

  /** Any command that prints its address once it is ready. */
  async start(...args) {
    const process = startCli("", args, {
      input: null,
      env: { [STOP_WITH_STDIN]: "1", COPPICE_TOKEN: this.token ?? "", ...this.env },
      launcher: this.launcher,
    });
    this.#processes.push(process);
    let ended = false;
    process.finished.then(() => ended = true);
    const said = () => /(https?:\/\/\S+)\n/.exec(process.output.stdout)?.[1];
    await until(() => ended || said());
    if (!said()) throw new Error(`coppice ${args[0]} did not start: ${process.output.stderr}`);
    return {
      ...process,
      url: said(),
      stop: (signal = "SIGTERM") => (process.child.kill(signal), process.finished),
    };
  }

  folder() {
    this.#folders.push(Deno.makeTempDirSync({ prefix: "coppice-" }));
    return this.#folders.at(-1);
  }

  untilMembers(size, peers = this.peers) {
    return until(async () =>
      (await Promise.all(peers.map((peer) => peer.get("/api/status")))).every((s) =>
        s.ready && s.peers === size
      )
    );
  }

  async [Symbol.asyncDispose]() {
    await Promise.all(this.#processes.map((process) => process.kill()));
    for (const folder of this.#folders) Deno.removeSync(folder, { recursive: true });
  }
}
