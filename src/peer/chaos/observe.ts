/** One look at the whole overlay, from one of its peers. It repairs nothing, and nothing that repairs sees it. */
import * as v from "valibot";
import type { PeerId } from "../../../actors/address.ts";
import { described } from "../../base/described.ts";
import { addDigests, type Digest } from "../../base/digest.ts";
import { quote } from "../../base/errors.ts";
import { orNull } from "../../base/retry.ts";
import { patienceMs } from "../../base/timings.ts";
import type { HostingPeer } from "../hosting-peer.ts";
import { allNodes } from "../inspect/all-nodes.ts";
import { flawsIn } from "../inspect/legitimacy.ts";
import { READING, type Reading } from "./reading.ts";

/** The id of each of a scenario's records, and an attribute, so that none can replace a real record or pass for one. */
export const WORKLOAD_ID = "chaos-workload";

const TroubleSchema = v.object({
  kind: v.picklist(["tree", "silence", "records", "copies", "digests", "members", "waves"]),
  text: v.string(),
});

export const ObservationSchema = v.object({
  observer: v.string(),
  periodMs: v.number(),
  rules: v.optional(described(v.string(), "Those that the overlay's nodes follow")),
  nodes: v.number(),
  faultyNodes: described(v.number(), "Those that are wrong, and those that are missing"),
  troubles: described(v.array(TroubleSchema), "None if the overlay is whole"),
  absent: described(v.array(v.string()), "The names of a scenario's records that are not in their nodes"),
  view: described(v.number(), "Changes when the members or their places on the ring do"),
  members: v.array(v.object({
    id: v.string(),
    name: v.string(),
    kind: v.string(),
    messages: described(v.nullable(v.number()), "Received by its nodes so far; null if it did not answer"),
  })),
  left: described(v.array(v.string()), "The members that said goodbye"),
});

export type Observation = v.InferOutput<typeof ObservationSchema>;
export type Trouble = v.InferOutput<typeof TroubleSchema>;

export async function observe(peer: HostingPeer): Promise<Observation> {
  const { context, transport: { calls }, overlay: { members }, owner } = peer;
  const live = members.live();
  const left = [...members.entries.values()].filter(({ state }) => state === "left").map(({ id }) => id);
  const owned = owner.records(context.id);
  const [nodes, ...answers] = await Promise.all([
    allNodes(peer),
    ...live.map(({ id }) => calls.call(id, READING, null, patienceMs(context)).catch(orNull)),
  ]);
  const readings = new Map(live.flatMap(({ id }, i) => answers[i] ? [[id, answers[i]]] : []));
  const view = readings.get(context.id)?.view ?? 0;

  const held = new Set(nodes.filter(({ records, strays = 0 }) => records > strays).map(({ label }) => label));
  const flaws = flawsIn(nodes, [...held, ...owned.map(({ key }) => key)]);
  return {
    observer: context.id,
    periodMs: context.periodMs,
    rules: peer.settings.rules ?? "coppice",
    nodes: nodes.length,
    faultyNodes: flaws.length,
    troubles: [
      ...flaws.slice(0, 1).map(({ label, problem }): Trouble => ({
        kind: "tree",
        text: `the node ${quote(label)} ${problem}`,
      })),
      ...troublesOf(live, readings, view),
    ],
    absent: owned.filter(({ id, key }) => id === WORKLOAD_ID && !held.has(key)).map(({ name }) => name),
    view,
    members: live.map(({ id, name, kind }) => ({
      id,
      name,
      kind,
      messages: readings.get(id)?.messages ?? null,
    })),
    left,
  };
}

function troublesOf(
  members: readonly { readonly id: PeerId; readonly name: string }[],
  readings: ReadonlyMap<PeerId, Reading>,
  view: Digest,
): Trouble[] {
  const inTree = new Map<PeerId, Digest>();
  for (const [owner, digest] of [...readings.values()].flatMap(({ hosted }) => hosted)) {
    inTree.set(owner, addDigests(inTree.get(owner) ?? 0, digest));
  }
  const hostedBy = (peers: readonly PeerId[]): Digest =>
    peers.flatMap((id) => readings.get(id)?.hosted ?? []).map(([, digest]) => digest).reduce(addDigests, 0);

  return members.flatMap(({ id, name }): Trouble[] => {
    const reading = readings.get(id);
    if (!reading) return [{ kind: "silence", text: `${name} does not answer` }];
    const owned = new Map([[id, 0], ...reading.owned]);
    const findings: [Trouble["kind"], boolean, string][] = [
      ["members", reading.view !== view, "sees other members, or another ring, than the observer"],
      [
        "records",
        [...owned].some(([owner, digest]) => digest !== (inTree.get(owner) ?? 0)),
        "owns other records than the tree holds for it",
      ],
      ["copies", reading.copies !== hostedBy(reading.copiesFor), "has the wrong copies"],
      ["digests", reading.staleDigests > 0, "has digests that do not match their records"],
      ["waves", reading.nodesInWaves > 0, "has nodes waiting in a wave"],
    ];
    return findings.filter(([, found]) => found).map(([kind, , text]) => ({ kind, text: `${name} ${text}` }));
  });
}
