import { nodeRecordName, nodeRegistration, ownNodeRecord } from "../../../api/nodes/node-records.ts";
import { pick } from "../../../base/random.ts";
import { NODE_ATTRIBUTE } from "../../../formats/consul/service.ts";
import type { Offer } from "../../../peer/offers.ts";
import { CHECK_PASSWORD, type Simulation, type Site } from "../simulation.ts";
import { type Facet, type History, LASTING_PERIODS } from "./history.ts";
import type { Recorder } from "./recorder.ts";
import { SERVICES_PREFIX } from "./services.ts";

const PRESENCE: Facet = { name: "presence", read: () => 1 };
const INHERITED: Facet = {
  name: "node",
  read: ({ checks }) => Number(checks!.some(({ inherited }) => inherited)),
  isVolatile: true,
};
/** The probe passes only with its password, which no reader may see. */
const SECRET: Facet = {
  name: "secret",
  read: ({ checks: [check] = [] }) => Number(check.status === "passing" && !check.headers),
};

/** Each member speaks for an external node, which goes in and out of maintenance. Its service has a check with a secret. */
export class Nodes {
  readonly #sites: readonly Site[];
  readonly #lingerMs: number;

  constructor(
    private readonly simulation: Simulation,
    private readonly history: History,
    private readonly recorder: Recorder,
  ) {
    this.#sites = [...simulation.sites];
    this.#lingerMs = LASTING_PERIODS * simulation.periodMs;
  }

  async register(): Promise<void> {
    const { time } = this.simulation;
    const lingerMs = this.#lingerMs;
    const offersOf = (site: Site): Offer[] => [
      { ...nodeRegistration(nodeOf(site), "192.0.2.1", {}), linger: lingerMs },
      this.#serviceOf(site),
    ];
    await time.finish(Promise.all(this.#sites.map((site) => site.peer!.register(offersOf(site)))));
    for (const site of this.#sites) {
      const [node, service] = [nodeRecordName(nodeOf(site)), this.#serviceOf(site).name];
      for (
        const [name, facet, value] of [[node, PRESENCE, 1], [service, INHERITED, 0], [
          service,
          SECRET,
          1,
        ]] as const
      ) {
        this.history.lifeOf(site.id, name, facet).writes.push({
          value,
          lingerMs,
          startedAt: 0,
          ackedAt: time.now,
        });
      }
    }
  }

  step(): void {
    const { random } = this.simulation;
    const site = pick(random, this.#sites.filter(({ peer, machine }) => peer && !machine.isPaused));
    if (!site) return;
    const [peer, nodeHealth, service] = [site.peer!, site.nodeHealth!, this.#serviceOf(site)];
    const isOut = random() < 0.5;
    const life = this.history.lifeOf(site.id, service.name, INHERITED);
    this.recorder.write(site, life, Number(isOut), this.#lingerMs, async () => {
      await peer.core.health.setMaintenance(ownNodeRecord(peer, nodeOf(site))!, isOut ? "work" : null);
      await nodeHealth.settled;
    });
    // In the same instant, which is when a renewal could undo the change.
    if (random() < 0.5) this.recorder.attempt(site, peer.register(service));
  }

  #serviceOf(site: Site): Offer {
    const headers = { authorization: CHECK_PASSWORD };
    return {
      name: `${SERVICES_PREFIX}on/${nodeOf(site)}`,
      attrs: { [NODE_ATTRIBUTE]: nodeOf(site) },
      checks: [{ http: "http://192.0.2.1/", headers, interval: this.simulation.periodMs, status: "passing" }],
      linger: this.#lingerMs,
    };
  }
}

function nodeOf({ id }: Site): string {
  return `of-${id}`.toLowerCase();
}
