import type { PeerId } from "../../../actors/address.ts";
import type { Protocol } from "../model/define.ts";
import type { Configuration } from "../model/execution.ts";
import { Model } from "../model/model.ts";
import { parametersOf } from "../model/parameters.ts";
import { requireStart } from "../model/schemas.ts";
import type { MemberOffers, Stage } from "./stage.ts";
import type { Plan } from "./wire.ts";

/** Throws if the definition does not allow the plan's settings, or that start. */
export function modelOf(protocol: Protocol, { hosts, settings, edges }: Plan, start?: Configuration): Model {
  const model = new Model(
    protocol,
    parametersOf(protocol, { size: hosts.length, set: settings }, hosts.length),
    edges,
  );
  if (start) requireStart(model, start);
  return model;
}

/** In runs of consecutive ids, which on a ring keeps neighbours together. */
export function placeOn(peers: readonly PeerId[], size: number): PeerId[] {
  return Array.from({ length: size }, (_, id) => peers[Math.floor(id * Math.min(size, peers.length) / size)]);
}

/** What chaos aims at by `prefix`. Without an id, it is the prefix of all the protocol's processes. */
export function labelOf(name: string, id?: number): string {
  return `${name}/p${id === undefined ? "" : `${id}/`}`;
}

/** The ids of the processes whose peers allow chaos. */
export function corruptibleIn({ hosts }: Plan, members: readonly MemberOffers[]): number[] {
  const allowing = members.filter(({ allowsChaos }) => allowsChaos).map(({ id }) => id);
  return [...hosts.keys()].filter((id) => allowing.includes(hosts[id]));
}

/** Through the chaos actor: one process, or all that allow it. Gives how many were struck. */
export function corruptRun(
  stage: Stage,
  plan: Plan,
  members: readonly MemberOffers[],
  seed: number,
  id?: number,
): Promise<number> {
  const peers = new Set((id === undefined ? corruptibleIn(plan, members) : [id]).map((id) => plan.hosts[id]));
  return stage.corrupt([...peers], labelOf(plan.name, id), seed);
}
