import type { PeerContext } from "../../base/context.ts";
import { orNull } from "../../base/retry.ts";
import { PERIODS } from "../../base/timings.ts";
import type { Calls } from "../../transport/calls.ts";
import type { Overlay } from "../overlay.ts";
import { Balancer } from "./balancer.ts";
import type { Hosting } from "./station.ts";

/** A balancer that moves a real peer. */
export function balancerOf(
  context: PeerContext,
  overlay: Overlay,
  calls: Calls,
  hosting: Hosting,
): Balancer {
  const { id, periodMs, random, clock, counters } = context;
  const { ring, members, detector } = overlay;
  let deathAt = -Infinity;
  // In a large overlay someone is always dying.
  const isRepairing = (): boolean =>
    !members.isLarge && clock.now() - deathAt < PERIODS.noBalancingAfterDeath * periodMs;
  const balancer = new Balancer({
    id,
    periodMs,
    random,
    ring,
    hosting: { ...hosting, isSettled: () => hosting.isSettled() && !overlay.isJoining && !isRepairing() },
    capacity: members.self.capacity,
    now: () => clock.now(),
    others: () =>
      [...detector.loads].flatMap(([peer, nodes]) => {
        const member = peer !== id && ring.positionOf(peer) !== null && members.get(peer);
        return member ? { id: peer, nodes, capacity: member.capacity } : [];
      }),
    noteNodes: (peer, nodes) => detector.loads.set(peer, nodes),
    moveTo(position, reason) {
      // It may have left the ring while it was agreeing on the move.
      if (members.self.position === null) return;
      counters.add("position_shifts", reason);
      members.updateSelf({ position });
    },
    serve: (procedure, serve) => calls.serve(procedure, serve),
    call: (peer, procedure, request) =>
      calls.call(peer, procedure, request, Math.max(periodMs, 1000)).catch(orNull),
  });

  members.changed.on(({ state }) => state === "dead" && (deathAt = clock.now()));
  members.ringChanged.on((isNear) => isNear && balancer.noteRingChange());
  return balancer;
}
