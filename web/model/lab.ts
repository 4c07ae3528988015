import { readScenario } from "../../src/lab/scenarios/read-scenario.ts";
import type { Report } from "../../src/lab/scenarios/report.ts";
import { runScenario } from "../../src/lab/scenarios/run.ts";
import { stageAt } from "../../src/lab/scenarios/stage.ts";
import { type FaultName, FAULTS, lasts, unitsOf } from "../../src/peer/chaos/catalogue.ts";
import type { Strike } from "../../src/peer/chaos/chaos.ts";
import { type AimedFault, checkFault } from "../../src/peer/chaos/fault.ts";
import type { Peer } from "../../src/platform/entries/browser.ts";
import { count, explain } from "../format.ts";
import { Cell } from "./cell.ts";
import type { Incidents } from "./incident.ts";
import type { Stepper } from "./stepper.ts";

/** The texts of examples/scenarios, which the build puts in. */
declare const SCENARIO_TEXTS: readonly string[];

export const SCENARIOS = SCENARIO_TEXTS.map((text) => ({ text, ...readScenario(text, "") }));

export interface Experiment {
  /** Null once it has ended. */
  readonly progress: string | null;
  readonly report?: Report;
  readonly error?: string;
  /** The run came to no report, so this is the one before it. */
  readonly isEarlier?: boolean;
}

/** Runs one scenario at a time on the live overlay, with this tab as the observer. */
export class Lab {
  readonly experiment = new Cell<Experiment | null>(null);
  #running: AbortController | null = null;

  constructor(
    private readonly peer: Peer,
    private readonly stepper: Stepper,
    private readonly incidents: Incidents,
  ) {}

  async run(text: string): Promise<void> {
    if (this.#running) return;
    const { signal } = this.#running = new AbortController();
    const earlier = this.experiment.get()?.report;
    let report: Report | undefined;
    const onProgress = (progress: string, soFar?: () => Report): void =>
      this.experiment.set({ progress, report: report = soFar?.() ?? report });
    try {
      const scenario = readScenario(text, "Scenario");
      onProgress("looking at the overlay");
      const stage = { ...stageAt(this.peer), strike: (fault: AimedFault) => this.stepper.strike(fault) };
      report = await this.incidents.during(() =>
        runScenario(scenario, stage, { signal, onProgress, onWarning: console.warn })
      );
      this.experiment.set({ progress: null, report });
    } catch (cause) {
      const error = signal.aborted ? undefined : explain(cause);
      this.experiment.set(
        error || earlier ? { progress: null, report: report ?? earlier, error, isEarlier: !report } : null,
      );
    } finally {
      this.#running = null;
    }
  }

  stop(): void {
    this.#running?.abort();
  }
}

/** The scenario of one fault. The fault is checked first, since a line of this text would mean nothing to the user. */
export function scenarioOf(fault: AimedFault): string {
  checkFault(fault);
  return JSON.stringify({
    name: fault.fault,
    seed: Math.floor(Math.random() * 2 ** 31),
    faults: [fault],
    expect: { "heals-within": "15 periods", "lost-records": 0 },
  });
}

export function describeStrike(fault: FaultName, { struck, peers, seed, forMs = 0 }: Strike): string {
  const where = count(peers, "peer");
  return lasts(fault)
    ? `Started ${fault} on ${where} for ${forMs / 1000} s (seed ${seed}).`
    : `Struck ${count(struck, FAULTS[fault].unit, unitsOf(fault))} on ${where} (seed ${seed}).`;
}
