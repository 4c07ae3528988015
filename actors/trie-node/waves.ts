/**
 * How a node takes part in verification waves. A wave only crosses an edge that both ends agree on and along which
 * the label grows. Such edges form a forest whatever the damage, so no wave meets itself.
 */
import { type Address, sameAddress } from "../address.ts";
import { faultAt, faultsOf } from "../faults.ts";
import { isProperPrefix, leadsInto } from "../labels.ts";
import type { NodeMemory } from "../node.ts";
import {
  addFindings,
  type Findings,
  findingsOf,
  LONGEST_WAVE_MS,
  NO_FINDINGS,
  type PendingWave,
  type Wave,
} from "../wave.ts";
import type { EventOf, Turn } from "./turn.ts";

type Arrival = EventOf<"WAVE">;

export function crossedBadEdge(node: NodeMemory, { from, wave }: Arrival): boolean {
  if (from.id === wave.origin) return false;
  return from.label.length < node.label.length ? !sameAddress(node.parent, from) : !node.children.get(from);
}

export function reportBadEdge(turn: Turn, { from, wave }: Arrival): void {
  const role = from.label.length < turn.node.label.length ? "parent" : "child";
  const problem = `does not know ${JSON.stringify(from.label)}, which takes itself for its ${role}`;
  echo(turn, from, wave, findingsOf([faultAt(turn.node, "edge", problem)]));
}

/** In the first pass a wave gives way to a smaller one, and to one that is already checking the whole tree. */
export function strongerWave(node: NodeMemory, { wave }: Arrival): PendingWave | undefined {
  if (wave.pass !== "elect") return undefined;
  return liveWaves(node).find(({ wave: other }) =>
    other.scope === null && (other.pass === "check" || other.id < wave.id)
  );
}

export function giveWay(turn: Turn, arrival: Arrival): void {
  echo(turn, arrival.from, arrival.wave, lostTo(strongerWave(turn.node, arrival)?.wave ?? arrival.wave));
}

export function joinWave(turn: Turn, { from, wave }: Arrival): void {
  const { node } = turn;
  const pendingWaves: PendingWave[] = [];
  for (const pending of liveWaves(node)) {
    if (pending.wave.pass === "elect" && wave.pass === "elect") {
      echo(turn, pending.from, pending.wave, lostTo(wave));
    } else if (pending.wave.id !== wave.id) pendingWaves.push(pending);
  }

  const tally = wave.pass === "check" ? findingsOf(faultsOf(turn.state, node), 1) : NO_FINDINGS;
  if (wave.pass === "check") turn.checked(wave);
  const onward = edgesFor(wave, node).filter((neighbour) => !sameAddress(neighbour, from));
  for (const neighbour of onward) turn.send(neighbour, { type: "WAVE", wave });
  if (onward.length === 0) echo(turn, from, wave, tally);
  else {
    const awaited = new Set(onward.map(keyOfEdge));
    pendingWaves.push({ wave, from, until: node.peer.now() + wave.forMs, awaited, tally });
  }
  keep(turn, pendingWaves);
}

export function countEcho(turn: Turn, { from, wave: { id }, tally }: EventOf<"ECHO">): void {
  const pending = turn.node.pendingWaves.find(({ wave }) => wave.id === id);
  if (!pending?.awaited.delete(keyOfEdge(from))) return;
  pending.tally = addFindings(pending.tally, tally);
  // A wave that has lost does not wait: its origin should subscribe before the winner starts to check.
  if (pending.awaited.size > 0 && !tally.rival) return;
  echo(turn, pending.from, pending.wave, pending.tally);
  keep(turn, turn.node.pendingWaves.filter((other) => other !== pending));
}

export function countDeadEnd(turn: Turn, { from, returned }: EventOf<"GONE">): void {
  if (returned?.type !== "WAVE") return;
  const fault = faultAt(
    turn.node,
    "dead",
    `points to a node ${JSON.stringify(from.label)} that does not exist`,
  );
  countEcho(turn, { type: "ECHO", from, wave: returned.wave, tally: findingsOf([fault]) });
}

function edgesFor({ scope }: Wave, { label, parent, children }: NodeMemory): Address[] {
  const below: Address[] = children.toArray().filter((child) => isProperPrefix(label, child.label));
  if (scope) return below.filter((child) => leadsInto(child.label, scope));
  return parent && isProperPrefix(parent.label, label) ? [parent, ...below] : below;
}

/** Written so that a corrupt deadline, NaN included, counts as passed. */
function liveWaves({ pendingWaves, peer }: NodeMemory): readonly PendingWave[] {
  if (pendingWaves.length === 0) return pendingWaves;
  const now = peer.now();
  return pendingWaves.filter(({ until, wave }) =>
    now < until && until <= now + Math.min(wave.forMs, LONGEST_WAVE_MS)
  );
}

function keep(turn: Turn, pendingWaves: readonly PendingWave[]): void {
  if (pendingWaves.length + turn.node.pendingWaves.length > 0) turn.set({ pendingWaves });
}

function echo(turn: Turn, to: Address, { id, origin }: Wave, tally: Findings): void {
  turn.send(to, { type: "ECHO", wave: { id, origin }, tally });
}

function lostTo({ id, origin }: Wave): Findings {
  return { ...NO_FINDINGS, rival: { id, origin } };
}

/** A corrupt node may list one id under two labels, and both have to be heard from. */
function keyOfEdge({ id, label }: Address): string {
  return `${id} ${label}`;
}
