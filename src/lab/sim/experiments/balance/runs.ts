import type { Run } from "../experiment.ts";
import { Model, type Outcome, type Setting } from "./model.ts";

export type BalanceRun = Run<"peers">;

/** The share of peers replaced each period. The paper gives the second, and calls the first low. */
export const CHURN = { stable: 0.01, dynamic: 0.1 };

export const ROUTINGS = { tree: "walking the tree", direct: "going straight to the key's home" };

/** For each seed, the outcome of each period. `prefixes` has what each period's requests are for. */
export async function outcomesOf(
  { seeds, parameters: { peers }, progress }: BalanceRun,
  setting: Omit<Setting, "seed" | "peers">,
  prefixes: readonly string[],
): Promise<Outcome[][]> {
  const runs: Outcome[][] = [];
  for (const seed of seeds) {
    progress(`${setting.strategy}, ${setting.routing}, load ${100 * setting.load}%, seed ${seed}`);
    const model = new Model({ ...setting, seed, peers });
    const outcomes: Outcome[] = [];
    for (const prefix of prefixes) outcomes.push(await model.runPeriod(prefix));
    runs.push(outcomes);
  }
  return runs;
}

export function periodsOf(count: number, prefix = ""): string[] {
  return new Array(count).fill(prefix);
}

export function perRequest(outcomes: readonly Outcome[], figure: keyof Outcome): number {
  const sum = (field: keyof Outcome): number =>
    outcomes.reduce((total, outcome) => total + outcome[field], 0);
  return sum(figure) / sum("requests");
}

export function percentSatisfied(outcomes: readonly Outcome[]): number {
  return 100 * perRequest(outcomes, "satisfied");
}
