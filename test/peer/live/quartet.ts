import assert from "node:assert/strict";
import { Cluster } from "../../support/cluster.ts";
import { someNames } from "../../support/names.ts";
import { namesIn, sorted } from "../../support/readers.ts";
import { until } from "../../support/until.ts";

/** Four peer processes with 3,000 names, each called after what happens to it. */
export class Quartet {
  names = sorted(someNames(3000));

  constructor(cluster) {
    this.cluster = cluster;
    [this.owner, this.asker, this.frozen, this.killed] = cluster.peers;
  }

  /** With a faulty network, the peers reach each other only through it. */
  static async start(periodMs, network = undefined) {
    await using undo = new AsyncDisposableStack();
    const cluster = undo.use(await Cluster.of(0, { period: `${periodMs}ms` }));
    const add = (...args) => network ? network.addPeer(cluster, ...args) : cluster.addPeer(...args);
    await Promise.all([0, 1, 2, 3].map(() => add("--allow-chaos")));
    await cluster.untilMembers(4);
    const quartet = new Quartet(cluster);
    await quartet.owner.register(quartet.names);
    undo.move();
    return quartet;
  }

  /** Whether the answer is complete. Throws if it says so, and is short. */
  async findsAll(peer, timeout = "1s") {
    const answer = await peer.find({ prefix: "", timeout });
    if (answer.complete) assert.deepEqual(namesIn(answer), this.names, "a complete answer is short");
    return answer.complete;
  }

  async untilAllFound(peer) {
    // Returned rather than thrown, which would only be tried again.
    const outcome = await until(() => this.findsAll(peer).catch((error) => error), { everyMs: 0 });
    if (outcome !== true) throw outcome;
  }

  async untilShared(least = 0.2) {
    await until(async () => {
      const counts = (await this.owner.get("/api/peers")).map(({ nodes }) => nodes);
      return Math.min(...counts) >= least * counts.reduce((sum, count) => sum + count);
    }, { everyMs: 200 });
    await this.untilAllFound(this.asker);
  }

  [Symbol.asyncDispose]() {
    return this.cluster[Symbol.asyncDispose]();
  }
}
