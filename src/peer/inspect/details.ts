import * as v from "valibot";
import type { NodeTable } from "../../runtime/node-table.ts";
import { type Calls, procedure } from "../../transport/calls.ts";
import { StepSchema, type Trace } from "./trace.ts";

const DetailsSchema = v.object({
  /** False while it rests as its snapshot. */
  running: v.boolean(),
  /** The first few. */
  records: v.array(v.object({ name: v.string(), id: v.string(), owner: v.string() })),
  steps: v.array(StepSchema),
});
export type NodeDetails = v.InferOutput<typeof DetailsSchema>;

/** By the node's id. Null if it is gone. */
export const DETAILS = procedure("node-details", v.string(), v.nullable(DetailsSchema));
const RECORDS_SHOWN = 20;

export function serveDetails(calls: Calls, nodes: NodeTable, trace: Trace): void {
  calls.serve(DETAILS, (id) => {
    const node = nodes.byId(id)?.memory;
    if (!node) return null;
    const records = node.records.toArray().slice(0, RECORDS_SHOWN);
    return {
      running: nodes.isRunning(id),
      records: records.map(({ name, id, owner }) => ({ name, id, owner })),
      steps: trace.of(id),
    };
  });
}
