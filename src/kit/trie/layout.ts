import type { Homes, PeerId } from "../../../actors/address.ts";
import { PEERS } from "./addresses.ts";

/** What stays the same throughout a run: the labels that can occur, the peers, and the ring. */
export class Layout implements Homes {
  /** `away` are the labels whose home is the second peer. */
  constructor(readonly labels: readonly string[], readonly peers: number, readonly away: readonly string[]) {}

  homeOf(label: string): PeerId {
    return PEERS[this.away.includes(label) ? 1 : 0];
  }
}
