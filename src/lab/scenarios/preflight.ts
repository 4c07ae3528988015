/** What would spoil a run, found before it has registered or struck anything. */
import { CoppiceError, forbidden, quote } from "../../base/errors.ts";
import { problemAt } from "../../formats/problems.ts";
import type { Observation } from "../../peer/chaos/observe.ts";
import type { Scenario } from "./scenario.ts";
import { isSimulated } from "./simulated-faults.ts";
import type { Stage } from "./stage.ts";
import { givenNamesOf } from "./workload.ts";

interface Found {
  readonly observation: Observation;
  /** The ids of the peers that allow chaos. */
  readonly willing: readonly string[];
}

export async function preflight(scenario: Scenario, stage: Stage): Promise<Found> {
  const impossible = scenario.faults.find(({ fault }) => isSimulated(fault) && !stage.disturb);
  if (impossible) {
    throw problemAt(
      impossible.line,
      `only the simulator has the fault ${impossible.fault}; use "chaos run --sim"`,
    );
  }
  const found = await withEveryRight(scenario, stage);
  const { observation: { members }, willing } = found;
  for (const { peers = [], line } of scenario.faults) {
    const named = peers.map((peer) => members.filter(({ id, name }) => peer === id || peer === name));
    const unknown = peers.find((_, i) => named[i].length === 0);
    if (unknown !== undefined) {
      throw problemAt(line, `no live peer is called ${quote(unknown)}; "coppice peers" lists them`);
    }
    if (peers.length > 0 && !named.flat().some(({ id }) => willing.includes(id))) {
      throw problemAt(line, `${quote(peers[0])} does not allow chaos; start it with --allow-chaos`);
    }
  }
  return found;
}

/** Uses each right once, harmlessly, so that one error can name all that are lacking. */
async function withEveryRight(scenario: Scenario, stage: Stage): Promise<Found> {
  const unused = `${scenario.workload.prefix}${givenNamesOf(scenario)[0] ?? ""}.unused.chaos`;
  const uses = [
    stage.willing(),
    stage.observe(),
    stage.where === "live" &&
    stage.withdraw(unused).catch((error) => isRefusal(error) && Promise.reject(error)),
  ] as const;
  const refusals = (await Promise.allSettled(uses)).flatMap((outcome) =>
    outcome.status === "rejected" && isRefusal(outcome.reason) ? outcome.reason.message : []
  );
  if (refusals.length > 0) {
    const needs = 'the rights "read", "write" and "chaos", and a "workload.prefix" under which it may write';
    throw forbidden(`nothing was started: a run needs ${needs}.\n${refusals.join("\n")}`);
  }
  const [willing, observation] = await Promise.all(uses);
  return { observation, willing: willing.map(({ id }) => id) };
}

function isRefusal(error: unknown): error is CoppiceError {
  return error instanceof CoppiceError && error.code === "forbidden";
}
