import { badInput, messageOf, quote } from "../../base/errors.ts";
import { Channels } from "./channels.ts";
import { statesOf, takes } from "./charts.ts";
import type { Protocol } from "./define.ts";
import { describeMessage, describeProcess } from "./describe.ts";
import { type Domain, domainOf, fields, oneOf } from "./domains.ts";
import { asking, Mistake } from "./mistakes.ts";
import { step } from "./stepper.ts";
import { type Edge, NO_EDGES, TOPOLOGIES, type Topology, type Vertex, verticesOf } from "./topologies.ts";
import type { Envelope, Firing, Message, Process, Send, Settings, Sized } from "./types.ts";
import { frozen, isSame, keyOf } from "./values.ts";

/** A channel, by its ends. Where processes make their own links, each has one channel, from all others. */
export type Route = Pick<Envelope, "from" | "to">;

export function topologyOf({ topology }: Protocol): Topology<Settings> {
  if (typeof topology === "string") return TOPOLOGIES[topology];
  return "links" in topology ? NO_EDGES : topology;
}

/** A protocol with its parameters, on one graph: what each process can hold, and what it does on an event. */
export class Model {
  readonly vertices: readonly Vertex[];
  /** Null where processes read their neighbours' variables. */
  readonly channels: Channels | null;
  readonly routes: readonly Route[];

  readonly #links: ((process: Process) => readonly number[]) | null;
  readonly #variables: readonly Readonly<Record<string, Domain<unknown>>>[];
  readonly #processes: readonly Domain<Process>[];
  readonly #envelopes = new Map<number, Domain<Envelope>>();

  constructor(
    readonly protocol: Protocol,
    readonly parameters: Sized<Settings>,
    readonly edges: readonly Edge[],
  ) {
    const { topology, channels, machine } = protocol;
    this.#links = typeof topology === "object" && "links" in topology ? topology.links : null;
    this.vertices = asking(protocol, "topology", () => verticesOf(parameters.size, edges));
    this.channels = channels ? asking(protocol, "channels", () => new Channels(channels(parameters))) : null;
    this.routes = !channels
      ? []
      : this.vertices.flatMap(({ id: to, neighbours }) =>
        (this.#links ? [null] : neighbours).map((from) => ({ from, to }))
      );
    this.#variables = this.vertices.map((self) =>
      asking(protocol, "variables", () => this.#variablesOf(self))
    );
    const state = domainOf(statesOf(machine));
    this.#processes = this.#variables.map((variables, id) =>
      fields<Process>({ id: [id], state, ...variables })
    );
  }

  get makesOwnLinks(): boolean {
    return this.#links !== null;
  }

  /** All that this process can be. */
  processesAt(id: number): Domain<Process> {
    return this.#processes[id];
  }

  /** All that this channel can carry. */
  envelopesOn({ from, to }: Route): Domain<Envelope> {
    const { protocol, parameters, vertices } = this;
    const number = this.numberOf({ from, to });
    if (!this.#envelopes.has(number)) {
      const message = asking(protocol, "messages", () => {
        const types = protocol.messages?.(parameters, vertices[to], from === null ? null : vertices[from]) ??
          {};
        return oneOf(
          ...Object.entries(types).map(([type, each]) => {
            requireFree(Object.keys(each), ["type", "from", "self", "parameters"], "a message's field");
            if (!takes(protocol.machine, type)) {
              throw badInput(`the machine has no transition on ${quote(type)}`);
            }
            return fields<Message>({ type: [type], ...each });
          }),
        );
      });
      this.#envelopes.set(number, fields<Envelope>({ from: [from], to: [to], message }));
    }
    return this.#envelopes.get(number)!;
  }

  numberOf({ from, to }: Route): number {
    return (from === null ? 0 : from + 1) * this.parameters.size + to;
  }

  neighboursOf(process: Process): readonly number[] {
    if (!this.#links) return this.vertices[process.id].neighbours;
    return asking(this.protocol, "links", () => {
      const ids = this.#links!(process);
      const stranger = ids.findIndex((id) => !this.vertices[id]);
      if (stranger < 0) return [...new Set(ids)].filter((id) => id !== process.id);
      throw badInput(`${keyOf(ids[stranger])} is no process's id`);
    });
  }

  /** The ids of those whose variables its turn depends on. */
  readBy(process: Process): readonly number[] {
    return this.channels ? [] : this.neighboursOf(process);
  }

  /** Null if its turn would neither change nor send anything. */
  takeTurn(process: Process, read: (id: number) => Process): Firing | null {
    const firing = this.#fire(process, null, this.channels ? { type: "TICK" } : this.#stepOf(process, read));
    return firing.after !== process || firing.sent.length > 0 ? firing : null;
  }

  receive(process: Process, envelope: Envelope): Firing {
    const firing = this.#fire(process, envelope, { ...envelope.message, from: envelope.from });
    if (this.channels || firing.sent.length === 0) return firing;
    throw new Mistake(
      this.protocol,
      `without "channels", a process cannot send on getting ${envelope.message.type}`,
    );
  }

  #variablesOf(self: Vertex): Record<string, Domain<unknown>> {
    const each = this.protocol.variables(self, this.parameters);
    if (typeof each !== "object" || each === null) {
      throw badInput("it must return an object, such as ({ x: range(3) })");
    }
    requireFree(Object.keys(each), ["id", "state", "weight"], "a variable");
    return Object.fromEntries(
      Object.entries(each).map(([name, values]) => {
        const domain = domainOf(values, `the values of ${quote(name)}`);
        if (domain.size > 0) return [name, domain];
        throw badInput(`${quote(name)} has no values`);
      }),
    );
  }

  #stepOf(process: Process, read: (id: number) => Process): Message & Record<string, unknown> {
    const { weights, left, right, parent, children } = this.vertices[process.id];
    const neighbours = this.neighboursOf(process).map((id) => ({ ...read(id), weight: weights[id] ?? 1 }));
    const beside = (id: number | null) => neighbours.find((neighbour) => neighbour.id === id) ?? null;
    return {
      type: "STEP",
      neighbours,
      left: beside(left),
      right: beside(right),
      parent: beside(parent),
      children: neighbours.filter(({ id }) => children.includes(id)),
    };
  }

  #fire(before: Process, received: Envelope | null, event: Message & Record<string, unknown>): Firing {
    const { id, state, ...variables } = frozen(before);
    try {
      const outcome = step(this.protocol.machine, state, Object.freeze(variables), {
        ...event,
        self: this.vertices[id],
        parameters: this.parameters,
      });
      const changed = Object.keys(outcome.variables).filter((name) =>
        !isSame(outcome.variables[name], variables[name])
      );
      for (const name of changed) this.#requireValue(id, name, outcome.variables[name]);
      const isUnchanged = changed.length === 0 && isSame(outcome.state, state);
      const after = isUnchanged ? before : frozen({ id, state: outcome.state, ...outcome.variables });
      const sent = outcome.sends.map((send) => this.#address(id, send));
      return { before, after, received, sent, rules: outcome.rules };
    } catch (cause) {
      if (cause instanceof Mistake) throw cause;
      const where = `p${id} (${describeProcess(before)}) on ${
        describeMessage(received?.message ?? { type: event.type })
      }`;
      throw new Mistake(this.protocol, `at ${where}: ${messageOf(cause)}`, { cause });
    }
  }

  #requireValue(id: number, name: string, value: unknown): void {
    if (!Object.hasOwn(this.#variables[id], name)) {
      throw badInput(`it set ${quote(name)}, which "variables" does not list`);
    }
    if (this.#variables[id][name].has(value)) return;
    throw badInput(`it set ${quote(name)} to ${keyOf(value)}, which is not among its values`);
  }

  #address(sender: number, { to, message }: Send): Envelope {
    const canReach = typeof to === "number" &&
      to in (this.#links ? this.vertices : this.vertices[sender].weights);
    if (!canReach) {
      throw badInput(`it sent to ${keyOf(to)}, which is not ${this.#links ? "a process" : "a neighbour"}`);
    }
    const envelope = frozen({ from: this.#links ? null : sender, to, message });
    if (this.envelopesOn(envelope).has(envelope)) return envelope;
    throw badInput(`it sent ${keyOf(message)}, which is not among its "messages"`);
  }
}

function requireFree(names: readonly string[], taken: readonly string[], what: string): void {
  const clash = names.find((name) => taken.includes(name));
  if (clash) throw badInput(`${what} cannot be called ${quote(clash)}, which the kit sets`);
}
