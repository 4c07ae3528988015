import { below, pick } from "../../../base/random.ts";
import { offerProtocol } from "../../../kit/live/host.ts";
import { LiveRun } from "../../../kit/live/live-run.ts";
import { tryRecovery } from "../../../kit/live/recovery.ts";
import { stageOf } from "../../../kit/live/stage.ts";
import type { Protocol } from "../../../kit/model/define.ts";
import { BUILT_IN } from "../../../kit/protocols/list.ts";
import type { Simulation } from "../simulation.ts";

/** The one that needs many processes also allows fewer faults than a trial makes. */
const PROTOCOLS = BUILT_IN.filter(({ leastSize }) => !leastSize);
const PROCESSES = 5;
const PACE_MS = 200;

/** One of the kit's protocols, running on the members through a trial's faults. */
export class Protocols {
  readonly #protocol: Protocol;

  constructor(private readonly simulation: Simulation) {
    this.#protocol = pick(simulation.random, PROTOCOLS);
  }

  async start(): Promise<LiveRun> {
    const { peers, random, time } = this.simulation;
    for (const peer of peers) offerProtocol(peer, this.#protocol);
    const seed = below(random, 2 ** 31);
    return await time.finish(
      LiveRun.start(stageOf(peers[0].core), this.#protocol, { size: PROCESSES, pace: PACE_MS, seed }),
    );
  }

  /** At rest, the run must come right and recover from one more fault. If it has lost a peer, a new one must. */
  async check(): Promise<string | null> {
    const { peers, time } = this.simulation;
    const stage = stageOf(peers[0].core);
    const members = await time.finish(stage.offers());
    const plans = new Map(members.map(({ id, protocols: [{ running }] }) => [id, running]));
    const plan = plans.values().find((plan) => plan?.hosts.every((host) => plans.get(host)));
    const run = plan ? new LiveRun(stage, this.#protocol, plan, members) : await this.start();
    const recoveries = await time.finish(tryRecovery(stage, run, { seed: 1, faults: 1 }));
    const failed = recoveries.find(({ standing }) => standing !== "legitimate");
    return failed ? `${this.#protocol.name} is ${failed.standing} after ${failed.moves} moves` : null;
  }
}
