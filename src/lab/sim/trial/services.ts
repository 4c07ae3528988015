import { below, pick } from "../../../base/random.ts";
import type { Offer } from "../../../peer/offers.ts";
import type { Simulation, Site } from "../simulation.ts";
import { type Facet, type History, LASTING_PERIODS, type Life, MOST_DRIFT, type Value } from "./history.ts";
import type { Recorder } from "./recorder.ts";

export const SERVICES_PREFIX = "service/";

const MAINTENANCE: Facet = { name: "maintenance", read: ({ maintenance }) => Number(maintenance ?? 0) };
const REPORT: Facet = {
  name: "report",
  read: ({ checks }) => Number(checks![0].output ?? 0),
  isVolatile: true,
};
const PROBE: Facet = {
  name: "probe",
  read: ({ checks }) => Number(checks![1].status === "passing"),
  isVolatile: true,
};
const PRESENCE: Facet = { name: "presence", read: () => 1, isVolatile: true };

/** From a change that only the owner's timers notice, to its showing in every complete answer. */
const NOTICE_PERIODS = 3;

/** Services with health checks, which renew themselves while operators and outages change them, and some that expire. */
export class Services {
  readonly #sites: readonly Site[];

  constructor(
    private readonly simulation: Simulation,
    private readonly history: History,
    private readonly recorder: Recorder,
  ) {
    this.#sites = [...simulation.sites];
  }

  async register(): Promise<void> {
    const { time, periodMs } = this.simulation;
    await time.finish(Promise.all(this.#sites.map((site) => site.peer!.register(this.#offerOf(site)))));
    const lingerMs = LASTING_PERIODS * periodMs;
    for (const site of this.#sites) {
      for (const [facet, value] of [[MAINTENANCE, 0], [REPORT, 0], [PROBE, 1]] as const) {
        this.#lifeOf(site, facet).writes.push({ value, lingerMs, startedAt: 0, ackedAt: time.now });
      }
    }
  }

  step(): void {
    const { random, periodMs } = this.simulation;
    const site = pick(random, this.#sites.filter(({ peer, machine }) => peer && !machine.isPaused));
    if (!site) return;
    const { health } = site.peer!.core;
    const { name } = this.#offerOf(site);
    const ref = { key: name, owner: site.id, id: name };
    const set = (facet: Facet, value: number, call: () => Promise<void>): void =>
      this.recorder.write(site, this.#lifeOf(site, facet), value, LASTING_PERIODS * periodMs, call);
    const value = this.recorder.newValue();

    const roll = random();
    if (roll < 0.2) set(MAINTENANCE, value, () => health.setMaintenance(ref, String(value)));
    else if (roll < 0.3) set(MAINTENANCE, 0, () => health.setMaintenance(ref, null));
    else if (roll < 0.6) set(REPORT, value, () => health.report(ref, "report", "passing", String(value)));
    else if (roll < 0.9) this.#toggleOutage(site);
    else this.#registerBriefly(site, `${SERVICES_PREFIX}brief/${value}`);
    // In the same instant, which is when a renewal could undo the change.
    if (random() < 0.5) this.recorder.attempt(site, site.peer!.register(this.#offerOf(site)));
  }

  #offerOf({ id }: Site): Offer {
    const { random, periodMs } = this.simulation;
    const checks = [
      // A result goes by the check's id, whatever else changes.
      { id: "report", ttl: (LASTING_PERIODS + below(random, 2)) * periodMs },
      { id: "probe", tcp: `${id}:80`, interval: periodMs, status: "passing" as const },
    ];
    return { name: SERVICES_PREFIX + id, checks, linger: LASTING_PERIODS * periodMs };
  }

  #toggleOutage(site: Site): void {
    const { time, periodMs, downHosts } = this.simulation;
    const life = this.#lifeOf(site, PROBE);
    if (time.now - life.writes.at(-1)!.startedAt < 2 * NOTICE_PERIODS * periodMs) return;
    if (!downHosts.delete(site.id)) downHosts.add(site.id);
    this.#expect(life, Number(!downHosts.has(site.id)), time.now, LASTING_PERIODS * periodMs);
  }

  #registerBriefly(site: Site, name: string): void {
    const { time, random, periodMs } = this.simulation;
    const ttl = (1 + below(random, 4)) * periodMs;
    const life = this.history.lifeOf(site.id, name, PRESENCE);
    this.recorder.write(site, life, 1, 0, () => site.peer!.register({ name, ttl, linger: 0 }));
    // Its owner's clock may run fast.
    this.#expect(life, null, time.now + ttl / (1 + MOST_DRIFT), 0);
  }

  /** Nobody acknowledges such a change, so it counts as made once it has had its time. */
  #expect(life: Life, value: Value, startedAt: number, lingerMs: number): void {
    const { time, periodMs } = this.simulation;
    const write = { value, lingerMs, startedAt, ackedAt: Infinity };
    const during = { from: time.now, to: startedAt + NOTICE_PERIODS * periodMs };
    life.writes.push(write);
    time.after(during.to - during.from, () => {
      if (this.history.wasCalmFor(life.owner, during)) write.ackedAt = time.now;
    });
  }

  #lifeOf({ id }: Site, facet: Facet): Life {
    return this.history.lifeOf(id, SERVICES_PREFIX + id, facet);
  }
}
