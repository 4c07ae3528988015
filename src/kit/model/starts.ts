/** The states that a run may start from. */
import { badInput, mustBe } from "../../base/errors.ts";
import type { Random } from "../../base/ports.ts";
import { sample } from "../../base/random.ts";
import type { Protocol } from "./define.ts";
import { describeProcess } from "./describe.ts";
import { type Configuration, Execution } from "./execution.ts";
import { Judge } from "./judge.ts";
import { asking, Mistake } from "./mistakes.ts";
import { Model, topologyOf } from "./model.ts";
import type { Process, Settings, Sized } from "./types.ts";
import { frozen } from "./values.ts";

const MOST_DRAWS = 1000;

export function drawModel(protocol: Protocol, parameters: Sized<Settings>, random: Random): Model {
  const edges = asking(protocol, "topology", () => topologyOf(protocol).draw(random, parameters));
  return new Model(protocol, parameters, edges);
}

/** For a protocol that recovers only from a few faults: the state that they strike, and how many they are. */
export function faultsOf(model: Model): { from: Process[]; most: number } | null {
  const { protocol, protocol: { faults }, parameters } = model;
  if (!faults) return null;
  const { value: state } = protocol.machine.resolveState({ value: {}, context: {} });
  return asking(protocol, "faults", () => ({
    most: wholeNumber(faults.most(parameters)),
    from: model.vertices.map((self) => {
      const process = frozen({ id: self.id, state, ...faults.from(self, parameters) });
      if (model.processesAt(self.id).has(process)) return process;
      throw badInput(`p${self.id} cannot be ${describeProcess(process)}, by its "variables"`);
    }),
  }));
}

function wholeNumber(most: number): number {
  if (Number.isInteger(most) && most >= 0) return most;
  throw mustBe('what "most" gives', "a whole number", most);
}

export function drawStart(model: Model, random: Random): Configuration {
  const judge = new Judge(model);
  for (let draws = 0; draws < MOST_DRAWS; draws++) {
    const start = drawAny(model, random);
    if (judge.isStart(new Execution(model, start))) return start;
  }
  throw new Mistake(model.protocol, `"assumes" refused ${MOST_DRAWS} random states in a row`);
}

function drawAny(model: Model, random: Random): Configuration {
  const draw = ({ id }: { id: number }): Process => model.processesAt(id).draw(random);
  const faults = faultsOf(model);
  if (faults) {
    const struck = sample(random, faults.from, faults.most);
    return {
      processes: faults.from.map((process) => struck.includes(process) ? draw(process) : process),
      inFlight: [],
    };
  }
  return {
    processes: model.vertices.map(draw),
    inFlight: model.routes.flatMap((route) => model.channels!.drawGarbage(model.envelopesOn(route), random)),
  };
}
