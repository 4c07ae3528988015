import * as v from "valibot";
import { addressOf, type PeerId } from "../../../actors/address.ts";
import type { NodeSnapshot } from "../../runtime/node-table.ts";
import { Count } from "../../transport/wire.ts";

const ReferenceSchema = v.object({ id: v.string(), label: v.string() });
export const NodeViewSchema = v.object({
  id: v.string(),
  peer: v.string(),
  label: v.string(),
  state: v.string(),
  parent: v.nullable(ReferenceSchema),
  children: v.array(ReferenceSchema),
  records: Count,
  /** Only if some of its records belong under another label. */
  strays: v.optional(Count),
});

/** A node as it is, unrepaired. */
export type NodeView = v.InferOutput<typeof NodeViewSchema>;

export function viewOf({ state, memory }: NodeSnapshot, peer: PeerId): NodeView {
  const { id, label, parent, children, records } = memory;
  const view = {
    id,
    peer,
    label,
    state,
    parent: parent && addressOf(parent),
    children: children.toArray().map(addressOf),
    records: records.size,
  };
  const strays = records.toArray().filter(({ key }) => key !== label).length;
  return strays > 0 ? { ...view, strays } : view;
}
