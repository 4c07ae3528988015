import { Balancer } from "../../../../overlay/balance/balancer.ts";
import { RequestBalancer } from "../../../../overlay/balance/by-requests.ts";
import type { Station } from "../../../../overlay/balance/station.ts";

/** How the model drives one peer's balancing. */
export interface Driver extends Pick<Balancer, "noteRingChange" | "measure"> {
  /** A newcomer starts at a position that is home to nothing. False sends it to a random position. */
  choosePosition(): Promise<boolean> | boolean;
  /** Once a period. */
  step(): Promise<unknown> | null;
}

const NONE: Driver = { noteRingChange() {}, measure() {}, choosePosition: () => false, step: () => null };

function measuring(balancer: Pick<Balancer, "noteRingChange" | "measure">): Driver {
  return { ...NONE, noteRingChange: () => balancer.noteRingChange(), measure: () => balancer.measure() };
}

export const STRATEGIES = {
  none: (): Driver => NONE,

  /** The production code's choice of a position, alone. */
  kc(station: Station): Driver {
    const balancer = new RequestBalancer(station);
    return { ...measuring(balancer), choosePosition: () => balancer.choosePosition() };
  },

  /** Its moves between neighbours, alone. */
  mlt(station: Station): Driver {
    const balancer = new RequestBalancer(station);
    return { ...measuring(balancer), step: () => balancer.isBusy ? balancer.shed(0) : null };
  },

  /** All that a peer does. It chooses its position in its first step. */
  coppice(station: Station): Driver {
    const balancer = new Balancer(station);
    const step = () => {
      balancer.notePeriod();
      return balancer.step();
    };
    return { ...measuring(balancer), choosePosition: () => true, step };
  },
};

export type Strategy = keyof typeof STRATEGIES;
