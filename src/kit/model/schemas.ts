/** The shapes of what comes from a file or another peer. A model then checks the values. */
import * as v from "valibot";
import { badInput } from "../../base/errors.ts";
import type { Configuration } from "./execution.ts";
import type { Model } from "./model.ts";
import type { Edge } from "./topologies.ts";
import type { Envelope, Process } from "./types.ts";
import { keyOf } from "./values.ts";

export const Id = v.pipe(v.number(), v.integer(), v.minValue(0));
export const SettingsSchema = v.record(v.string(), v.union([v.number(), v.string(), v.boolean()]));
export const EdgesSchema = v.array(
  v.union([v.strictTuple([Id, Id]), v.strictTuple([Id, Id, v.number()])]),
) as v.GenericSchema<Edge[]>;
export const ProcessSchema = v.looseObject({ id: Id, state: v.unknown() }) as v.GenericSchema<Process>;
export const EnvelopeSchema: v.GenericSchema<Envelope> = v.object({
  from: v.nullable(Id),
  to: Id,
  message: v.looseObject({ type: v.string() }),
});

/** Throws unless the definition allows all of these. */
export function requireAllowed(model: Model, { processes, inFlight }: Configuration): void {
  const exists = (id: number | null): boolean => id === null || id < model.vertices.length;
  const stray =
    processes.find((process) => !exists(process.id) || !model.processesAt(process.id).has(process)) ??
      inFlight.find((envelope) =>
        !exists(envelope.to) || !exists(envelope.from) || !model.envelopesOn(envelope).has(envelope)
      );
  if (stray) {
    throw badInput(`this definition of ${model.protocol.name} does not allow ${keyOf(stray).slice(0, 200)}`);
  }
}

export function requireStart(model: Model, start: Configuration): void {
  const { size } = model.parameters;
  if (start.processes.length !== size || start.processes.some(({ id }, i) => id !== i)) {
    throw badInput(`the start must list the processes 0 to ${size - 1}, in order`);
  }
  requireAllowed(model, start);
}
