/** Every way in which chaos can corrupt what a peer remembers. */
import { addressOf } from "../../../actors/address.ts";
import { Garbage } from "../../../actors/chaos/garbage.ts";
import { NODE_FAULTS, type NodeFault } from "../../../actors/chaos/node-faults.ts";
import { type Message, SIGNALS } from "../../../actors/messages.ts";
import type { NodeMemory } from "../../../actors/node.ts";
import { rangeOwnership, type RangeState } from "../../../actors/range-ownership.ts";
import type { HeldRecord } from "../../../actors/record.ts";
import { findingsOf } from "../../../actors/wave.ts";
import type { Random } from "../../base/ports.ts";
import { EVERYTHING } from "../../base/ranges.ts";
import type { Member } from "../../overlay/member.ts";
import { runOf } from "../../registry/home/succession.ts";
import { pools, zones } from "./distance-faults.ts";
import { altered, invented, lost, type RecordDamage, underAnotherKey } from "./record-damage.ts";
import { type Aim, allOf, eachOf, type MemoryFault, nodesOf, type Victim } from "./victim.ts";
import { readLeases, views } from "./view-faults.ts";

const someTime = ({ garbage }: Aim): number => garbage.oneOf([-1e12, 1e12, NaN]);

const ofNodes = (fault: NodeFault): MemoryFault => (victim, { share, prefix, garbage }) => {
  const nodes = nodesOf(victim);
  const chosen = garbage.shareOf(
    nodes.nodes().filter(({ memory }) => memory.label.startsWith(prefix)),
    share,
  );
  for (const node of chosen) fault(node, garbage, nodes);
  return chosen.length;
};

const ofRecords = (damage: RecordDamage): MemoryFault => (victim, aim) =>
  eachOf(hostedRecords(victim, aim), aim, ([node, record]) => {
    node.records.delete(record);
    for (const replacement of damage(record, aim.garbage)) node.records.put(replacement);
  });

const ofCopies = (damage: RecordDamage): MemoryFault => ({ registry: { copies: { ledger: copies } } }, aim) =>
  eachOf(
    copies.within([EVERYTHING]).filter(({ key }) => key.startsWith(aim.prefix)),
    aim,
    (record) => copies.apply({ drops: [record], puts: damage(record, aim.garbage) }),
  );

const misfiledRecords: MemoryFault = (victim, aim) => {
  const nodes = nodesOf(victim).nodes();
  return eachOf(nodes.length > 1 ? hostedRecords(victim, aim) : [], aim, ([node, record]) => {
    const index = aim.garbage.below(nodes.length);
    const other = nodes[nodes[index].memory.id === node.id ? (index + 1) % nodes.length : index];
    node.records.delete(record);
    other.memory.records.put(record);
  });
};

const digests: MemoryFault = ({ registry: { hosted, copies } }, aim) => {
  const chunks = [hosted.ledger, copies.ledger].flatMap((ledger) =>
    ledger.owners().flatMap((id) => ledger.of(id).chunks)
  );
  const { garbage } = aim;
  return eachOf(chunks, aim, (chunk) => chunk.digest = garbage.oneOf([0, NaN, garbage.below(2 ** 48)]));
};

const listings: MemoryFault = ({ registry: { listings } }, aim) =>
  eachOf([...listings.entries.values()], aim, (listing) => {
    const { garbage } = aim;
    const { records } = listing;
    const at = garbage.below(records.length);
    if (records[at]) records.splice(at, 1, ...garbage.oneOf([lost, altered, invented])(records[at], garbage));
    listing.periodsOld = garbage.counter();
  });

const leases: MemoryFault = ({ registry: { leases }, overlay: { members } }, aim) =>
  eachOf([...leases.entries.values()], aim, (lease) => {
    const { garbage } = aim;
    Object.assign(
      lease,
      garbage.oneOf([
        { [garbage.oneOf(["heardAt", "attendedAt"])]: someTime(aim) },
        { speaker: garbage.oneOf(["nobody", ...members.entries.keys()]), term: garbage.counter() },
        { term: garbage.counter(), rival: garbage.oneOf([...members.entries.keys()]) },
      ]),
    );
  });

const flapHistory: MemoryFault = ({ overlay: { damper } }, aim) =>
  eachOf(
    [damper],
    aim,
    () => damper.flaps = Array.from({ length: aim.garbage.below(8) }, () => aim.garbage.counter()),
  );

const streams: MemoryFault = ({ transport: { messenger } }, aim) =>
  eachOf([...messenger.streams.values()], aim, ({ numbers }) => {
    const field = aim.garbage.oneOf(["epoch", "base", "theirEpoch", "expected", "sum"] as const);
    numbers[field] = aim.garbage.oneOf([aim.garbage.counter(), numbers[field] + 1, numbers[field] - 1]);
  });

const members: MemoryFault = ({ overlay: { members: { entries } } }, aim) =>
  eachOf([...entries.values()], aim, (member) => {
    const { garbage } = aim;
    const ghost = `ghost-${garbage.below(1000)}`;
    const changes = garbage.oneOf<Partial<Member> | null>([
      null,
      { state: garbage.oneOf(["alive", "suspect", "dead", "left"] as const) },
      { incarnation: garbage.oneOf([garbage.counter(), garbage.below(2 ** 32), member.incarnation + 1]) },
      { position: garbage.label() },
      { position: null },
      { id: ghost, position: garbage.label(), address: null },
      { session: "garbage" },
      { capacity: garbage.counter() },
    ]);
    if (changes) entries.set(changes.id ?? member.id, { ...member, ...changes });
    else entries.delete(member.id);
  });

const ringPositions: MemoryFault = ({ overlay: { ring } }, aim) =>
  eachOf(
    [...ring.entries],
    aim,
    ({ id }) => ring.place(id, aim.garbage.chance(0.2) ? null : aim.garbage.label()),
  );

const rangeStates: MemoryFault = ({ registry: { ownership }, overlay: { members } }, aim) =>
  eachOf(ownership.segments, aim, (segment) => {
    const { garbage } = aim;
    const doubted = garbage.shareOf(["nobody", ...members.entries.keys()], 0.3);
    segment.state = rangeOwnership.resolveState({
      value: garbage.oneOf(Object.keys(rangeOwnership.states)) as RangeState["value"],
      context: {
        claim: garbage.counter(),
        doubts: new Map(doubted.map((member) => [member, garbage.oneOf(["raised", "asked"] as const)])),
      },
    });
  });

const inLargeOverlay = (fault: MemoryFault): MemoryFault => (victim, aim) =>
  victim.overlay.members.isLarge ? fault(victim, aim) : 0;

const newsTimes: MemoryFault = ({ overlay: { gossip: { changedAt, bulletins } } }, aim) =>
  eachOf([...changedAt.keys()], aim, (part) => changedAt[part] = someTime(aim)) +
  eachOf([bulletins], aim, () => bulletins.nextEditionAt = someTime(aim));

/** The heir would be told that members with records in its range have none. */
const bequests: MemoryFault = ({ registry: { succession }, overlay: { members } }, aim) =>
  eachOf([...succession.bequests.values()], aim, (bequest) => {
    bequest.ranges = aim.garbage.oneOf([[], [EVERYTHING], bequest.ranges]);
    bequest.bystanders = aim.garbage.shareOf(members.live(), aim.garbage.oneOf([0.5, 1])).map(runOf);
  }) + eachOf([succession], aim, () => succession.givenUpAt = someTime(aim));

/** Only this peer's own nodes get them. */
const strayMessages: MemoryFault = (victim, aim) =>
  ofNodes(({ memory }, garbage) => {
    const children = garbage.addresses(2);
    const message = garbage.oneOf<Message>([
      ...SIGNALS.map((type) => ({ type })),
      { type: "UPDATEPARENT", parent: garbage.address() },
      { type: "ADOPT", children },
      { type: "HANDOVER", children, records: [], onlyMoving: false },
      { type: "GONE", returned: null },
    ]);
    const from = garbage.oneOf([garbage.address(), memory.parent ?? memory, ...memory.children.toArray()]);
    victim.registry.runtime.post({ from: addressOf(from), to: addressOf(memory), depth: 0, message });
  })(victim, aim);

/** How long a wave that never was says that it will take. */
const WAVE_PERIODS = 2;

const waveState: MemoryFault = (victim, aim) =>
  ofNodes(({ state, memory }, garbage, nodes) => {
    const { clock, periodMs } = victim.context;
    const wave = {
      id: garbage.oneOf(["", "0", "zzzzzz"]),
      origin: garbage.oneOf([victim.context.id, "nobody"]),
      pass: garbage.oneOf(["elect", "check"] as const),
      scope: null,
      forMs: WAVE_PERIODS * periodMs,
    };
    const pending = {
      wave,
      from: garbage.address(),
      until: clock.now() + (garbage.chance(0.7) ? wave.forMs : garbage.oneOf([-1, 1e12, NaN])),
      awaited: new Set(["nobody"]),
      tally: findingsOf([], garbage.counter()),
    };
    nodes.overwrite({ state, memory: { ...memory, pendingWaves: [pending] } });
  })(victim, aim);

const protocol: MemoryFault = ({ protocols }, aim) =>
  eachOf(
    protocols?.corruptibles().filter(({ label }) => label.startsWith(aim.prefix)) ?? [],
    aim,
    ({ corrupt }) => corrupt(aim.garbage.random),
  );

const nodeFaults = Object.fromEntries(
  Object.entries(NODE_FAULTS).map(([name, fault]) => [name, ofNodes(fault)]),
) as Record<keyof typeof NODE_FAULTS, MemoryFault>;

export const MEMORY_FAULTS = {
  ...nodeFaults,
  "lost-records": ofRecords(lost),
  "altered-records": ofRecords(altered),
  "misfiled-records": misfiledRecords,
  "invented-records": ofRecords(invented),
  "lost-copies": ofCopies(lost),
  "altered-copies": ofCopies(altered),
  "misfiled-copies": ofCopies(underAnotherKey),
  "invented-copies": ofCopies(invented),
  digests,
  streams,
  "member-table": allOf(members, leases, flapHistory, inLargeOverlay(newsTimes)),
  "ring-positions": allOf(ringPositions, rangeStates, inLargeOverlay(bequests)),
  views,
  "read-leases": readLeases,
  listings,
  zones,
  pools,
  "wave-state": waveState,
  "stray-messages": strayMessages,
  protocol,
} satisfies Record<string, MemoryFault>;

export type MemoryFaultName = keyof typeof MEMORY_FAULTS;

export function corrupt(
  victim: Victim,
  fault: MemoryFaultName,
  share: number,
  random: Random,
  prefix = "",
): number {
  return MEMORY_FAULTS[fault](victim, {
    share,
    prefix,
    garbage: new Garbage(random, nodesOf(victim).nodes()),
  });
}

function hostedRecords(victim: Victim, { prefix }: Aim): [NodeMemory, HeldRecord][] {
  return nodesOf(victim).nodes().filter(({ memory }) => memory.label.startsWith(prefix))
    .flatMap(({ memory }) =>
      memory.records.toArray().map((record): [NodeMemory, HeldRecord] => [memory, record])
    );
}
