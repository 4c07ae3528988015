import type { Clock } from "../../base/ports.ts";
import type { Strike } from "../../peer/chaos/chaos.ts";
import type { AimedFault } from "../../peer/chaos/fault.ts";
import { type Observation, observe, WORKLOAD_ID } from "../../peer/chaos/observe.ts";
import type { Peer } from "../../peer/peer.ts";
import type { Answer, Query } from "../../registry/model/query.ts";
import type { Registration } from "../../registry/model/registration.ts";
import { isSimulated, type SimulatedFault } from "./simulated-faults.ts";

/** An overlay, as a scenario reaches it through one of its peers: the observer. */
export interface Stage {
  readonly where: "live" | "simulator";
  readonly clock: Pick<Clock, "now" | "after">;
  observe(): Promise<Observation>;
  find(query: Query, timeoutMs?: number): Promise<Answer>;
  register(records: readonly Registration[]): Promise<unknown>;
  withdraw(name: string): Promise<unknown>;
  /** The peers that allow chaos. */
  willing(): Promise<readonly { readonly id: string }[]>;
  strike(fault: AimedFault): Promise<Strike>;
  /** Only the simulator can. */
  disturb?(fault: SimulatedFault): Promise<Pick<Strike, "targets" | "struck">>;
  hold(forMs: number): Promise<unknown>;
  stop(): Promise<unknown>;
}

export function strikeOn(
  stage: Stage,
  fault: AimedFault | SimulatedFault,
): Promise<Pick<Strike, "targets" | "struck">> {
  return isSimulated(fault.fault)
    ? stage.disturb!(fault as SimulatedFault)
    : stage.strike(fault as AimedFault);
}

/** Through a peer in this program, such as a console's. */
export function stageAt(peer: Peer): Stage {
  const { clock } = peer.core.context;
  return {
    where: "live",
    // Alarms, since the scenario may pause this very peer.
    clock: { now: () => clock.now(), after: (delayMs, task) => clock.alarm(delayMs, task) },
    observe: () => observe(peer.core),
    find: (query, timeoutMs) => peer.find(query, { timeoutMs }),
    register: (records) => peer.register(records),
    withdraw: (name) => peer.deregister(name, { id: WORKLOAD_ID }),
    willing: () => peer.core.chaos.conditions(),
    strike: (fault) => peer.core.chaos.strike(fault),
    hold: (forMs) => peer.core.chaos.hold(forMs),
    stop: () => peer.core.chaos.stop(),
  };
}
