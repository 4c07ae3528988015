/** The faults that last. Each returns the way to end it. */
import type { LastingFault } from "../../../actors/chaos/machine.ts";
import { seededRandom } from "../../base/random.ts";
import type { Interference } from "../../transport/router.ts";
import { isOrder } from "./orders.ts";
import type { Victim } from "./victim.ts";

type StartFault = (victim: Victim, affliction: LastingFault) => () => void;

/** Orders to the chaos actor always get through, or nobody could end a partition early. */
function interfere({ transport: { router } }: Victim, interference: Interference): () => void {
  const sparingOrders: Interference = (passage, pass) =>
    isOrder(passage.payload) ? pass() : interference(passage, pass);
  router.interference.add(sparingOrders);
  return () => router.interference.delete(sparingOrders);
}

const ofOutgoing =
  (harm: (pass: () => void, victim: Victim, affliction: LastingFault) => void): StartFault =>
  (victim, affliction) => {
    const random = seededRandom(affliction.seed);
    return interfere(
      victim,
      ({ from }, pass) =>
        from === victim.context.id && random() < affliction.share ? harm(pass, victim, affliction) : pass(),
    );
  };

const pause: StartFault = (victim) => {
  const endings = [interfere(victim, () => {}), victim.context.clock.suspend()];
  return () => endings.forEach((end) => end());
};

/** What a peer with a data folder has after a restart: its own records and the peers that it knew. */
const crash: StartFault = (victim, affliction) => {
  const { registry: { runtime, hosted, copies, ownership }, transport: { messenger, links } } = victim;
  const end = pause(victim, affliction);
  for (const { memory } of [...runtime.nodes.all()]) runtime.nodes.remove(memory.id);
  for (const { ledger } of [hosted, copies]) ledger.owners().forEach((owner) => ledger.forget(owner));
  for (const peer of messenger.streams.keys()) messenger.reset(peer);
  // Any peer that has just started knows that it holds nothing yet.
  ownership.reclaim();
  // After the reply to the order has left.
  victim.context.clock.alarm(0, () => links.peers().forEach((peer) => links.drop(peer, "crashed by chaos")));
  return end;
};

export const LASTING_FAULTS = {
  loss: ofOutgoing(() => {}),
  delay: ofOutgoing((pass, { context }, { delayMs }) => context.clock.after(delayMs, pass)),
  duplication: ofOutgoing((pass) => [pass(), pass()]),
  partition: (victim, { side }) =>
    interfere(victim, ({ from, to }, pass) => side.includes(from) && side.includes(to) && pass()),
  "one-way": (victim, { side }) => interfere(victim, ({ to }, pass) => side.includes(to) && pass()),
  pause,
  crash,
} satisfies Record<string, StartFault>;

export type LastingFaultName = keyof typeof LASTING_FAULTS;
