/** How records reach the node of their key. */
import { addressOf, peerAddress } from "../address.ts";
import { commonPrefix } from "../labels.ts";
import type { Belongings, Write } from "../messages.ts";
import type { NodeMemory } from "../node.ts";
import type { HeldRecord } from "../record.ts";
import { stepToward } from "../routing.ts";
import { adopt, host } from "./downward.ts";
import type { Turn } from "./turn.ts";

/** What a node has to do with a write. The statechart has a row for each case. */
export function caseOf(node: NodeMemory, { record, triedTwin }: Write): keyof typeof WRITE_RULES {
  const step = stepToward(record.key, node, triedTwin);
  if (step.way !== "missing") return step.way;
  return !step.next ? "leaf" : step.next.unborn ? "behindUnborn" : "fork";
}

export const WRITE_RULES = {
  arrived(turn: Turn, write: Write): void {
    if (write.type === "PUT") turn.node.records.put(write.record);
    else turn.node.records.delete(write.record);
    turn.recordsChanged([write.record]);
  },
  onward: forward,
  stranded(turn: Turn, { type, record, triedTwin }: Write): void {
    turn.send(peerAddress(turn.node.peer.homeOf(record.key)), { type, record, triedTwin } as Write);
  },
  leaf(turn: Turn, { type, record }: Write): void {
    if (type === "PUT") host(turn, record.key, { children: [], records: [record] });
  },
  /** Handing on an unborn child would cross its first `PARENT?`. The write comes back behind that. */
  behindUnborn(turn: Turn, write: Write): void {
    if (write.type === "PUT") forward(turn, write);
  },
  fork(turn: Turn, { type, record, triedTwin }: Write): void {
    if (type !== "PUT") return;
    const child = stepToward(record.key, turn.node, triedTwin).next!;
    turn.node.children.delete(child);
    host(turn, commonPrefix(record.key, child.label), { children: [addressOf(child)], records: [record] });
  },
};

function forward(turn: Turn, { type, record, triedTwin }: Write): void {
  const { next, toTwin = false } = stepToward(record.key, turn.node, triedTwin);
  turn.send(next!, { type, record, triedTwin: triedTwin || toTwin } as Write);
}

/** For a write that a node comes by in the course of another rule. */
export function routeWrite(turn: Turn, write: Write): void {
  WRITE_RULES[caseOf(turn.node, write)](turn, write);
}

/** A new fork is handed the record whose write made it, and passes that on. */
export function moveIn(turn: Turn, { children, records }: Belongings): void {
  const { label } = turn.node;
  keepRecords(turn, records.filter(({ key }) => key === label));
  adopt(turn, children);
  for (const record of records) {
    if (record.key !== label) routeWrite(turn, { type: "PUT", record, triedTwin: false });
  }
}

export function routeStrayRecords(turn: Turn): void {
  const { records, label } = turn.node;
  const strays = records.toArray().filter((record) => record.key !== label);
  for (const record of strays) records.delete(record);
  turn.recordsChanged(strays);
  for (const record of strays) routeWrite(turn, { type: "PUT", record, triedTwin: false });
}

/** Takes over another node's records. Where both hold one, the owner will say which is right. */
export function keepRecords(turn: Turn, records: readonly HeldRecord[]): void {
  for (const record of records) if (!turn.node.records.get(record)) turn.node.records.put(record);
  turn.recordsChanged(records);
}
