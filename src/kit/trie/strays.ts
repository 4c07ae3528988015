/** The messages that can be under way at the start. */
import { type Address, peerAddress } from "../../../actors/address.ts";
import { type Belongings, type Message, SIGNALS } from "../../../actors/messages.ts";
import { PEERS } from "./addresses.ts";
import { type Letter, recordOf, STRAY } from "./catalog.ts";
import type { Layout } from "./layout.ts";
import type { Cast } from "./memories.ts";

const FLAGS = [false, true];

export function strayLetters({ nodes, dead }: Cast, layout: Layout): Letter[] {
  const anyone = [...nodes, ...dead];
  const groups = nodes.reduce<Address[][]>((all, node) => all.flatMap((it) => [it, [...it, node]]), [[]]);
  const belongingsOf = ({ label }: Address): Belongings[] =>
    groups.flatMap((children) => [[], [recordOf(label, STRAY)]].map((records) => ({ children, records })));
  const hosts = (node: Address): Message[] => belongingsOf(node).map((it) => ({ type: "HOST", ...it }));
  const adoptions = groups.slice(1).map((children) => ({ type: "ADOPT", children } as const));
  const puts = layout.labels.flatMap((key) =>
    FLAGS.map((triedTwin) => ({ type: "PUT", record: recordOf(key, STRAY), triedTwin } as const))
  );
  const drops = layout.labels.map((
    key,
  ) => ({ type: "DROP", record: recordOf(key, "1"), triedTwin: false } as const));

  const toNode = (from: Address): Message[] => [
    ...SIGNALS.map((type) => ({ type })),
    ...anyone.map((parent) => ({ type: "UPDATEPARENT", parent } as const)),
    ...adoptions,
    ...belongingsOf(from).flatMap((it) =>
      FLAGS.map((onlyMoving) => ({ type: "HANDOVER", ...it, onlyMoving } as const))
    ),
    // The rules take a write alike from anyone.
    ...from === nodes[0] ? [...puts, ...drops] : [],
    ...[null, ...adoptions, ...hosts(from), ...puts].map((
      returned,
    ) => ({ type: "GONE", returned } as Message)),
  ];
  const seeks = FLAGS.map((mayFoundRoot) => ({ type: "SEEK", mayFoundRoot } as const));
  const peers = PEERS.slice(0, layout.peers).map(peerAddress);
  return anyone.flatMap((from) => [
    ...nodes.flatMap((to) => toNode(from).map((message) => ({ from, to, message }))),
    ...dead.flatMap((to) => to === from ? [] : hosts(to).map((message) => ({ from, to, message }))),
    ...peers.flatMap((to) => seeks.map((message) => ({ from, to, message }))),
  ]);
}

/** These say that a record is withdrawn or has been taken over, and a node has to believe them. */
export function mayCostRecords({ message: { type } }: Letter): boolean {
  return type === "DROP" || type === "HANDOVER" || type === "MDONE";
}
