/** What a protocol's machine and predicates see, and what its author writes. */
import type { AnyStateMachine, StateValue } from "xstate";
import type { Values, ValuesOfEach } from "./domains.ts";
import type { TOPOLOGIES, Topology, Vertex } from "./topologies.ts";

export type Variables = Readonly<Record<string, unknown>>;
export type Settings = Readonly<Record<string, number | string | boolean>>;
export type Sized<P> = P & { readonly size: number };

/** A process's variables, with its id and its machine's state. */
export type Process<V = Variables> = V & { readonly id: number; readonly state: StateValue };

/** A process as its neighbour reads it, with the weight of the edge between them. */
export type Neighbour<V = Variables> = Process<V> & { readonly weight: number };

export interface Message {
  readonly type: string;
}

export interface Envelope<M = Message> {
  /** Null where processes make their own links: a message then says nothing of its sender but what it carries. */
  readonly from: number | null;
  readonly to: number;
  readonly message: M;
}

/** What every event brings. */
export interface Constants<P = Settings> {
  readonly self: Vertex;
  readonly parameters: Sized<P>;
}

/** A process's turn, where processes read their neighbours' variables. */
export interface Step<V = Variables, P = Settings> extends Constants<P> {
  readonly type: "STEP";
  readonly neighbours: readonly Neighbour<V>[];
  /** On a ring. */
  readonly left: Process<V>;
  readonly right: Process<V>;
  /** On a tree. */
  readonly parent: Process<V> | null;
  readonly children: readonly Process<V>[];
}

/** A process's turn, where processes pass messages. */
export interface Tick<P = Settings> extends Constants<P> {
  readonly type: "TICK";
}

export type Received<M, P = Settings> = M & Constants<P> & { readonly from: number };

/** What a machine emits to send a message. */
export interface Send<M = Message> {
  readonly type: "send";
  readonly to: number;
  readonly message: M;
}

/** For `setup({ types })`, where processes read their neighbours' variables. */
export interface Reading<V, P = Settings, M extends Message = never> {
  context: V;
  input: V;
  events: Step<V, P> | Received<M, P>;
  emitted: Send<M>;
}

/** For `setup({ types })`, where processes pass messages. */
export interface Messaging<V, M extends Message, P = Settings> {
  context: V;
  input: V;
  events: Tick<P> | Received<M, P>;
  emitted: Send<M>;
}

/** What one process did on one event. */
export interface Firing<V = Variables, M = Message> {
  readonly before: Process<V>;
  readonly after: Process<V>;
  /** Null on its own turn. */
  readonly received: Envelope<M> | null;
  readonly sent: readonly Envelope<M>[];
  /** The names of the guards that held and of the actions that ran. */
  readonly rules: readonly string[];
}

/** The whole system, which only predicates see. */
export interface System<V = Variables, P = Settings, M = Message, H = unknown> {
  readonly parameters: Sized<P>;
  /** Both by id. */
  readonly vertices: readonly Vertex[];
  readonly processes: readonly Process<V>[];
  /** The ids of those whose turn would change or send something. */
  readonly enabled: readonly number[];
  /** Each channel's messages are in their order. */
  readonly inFlight: readonly Envelope<M>[];
  readonly history: H;
}

export const SCHEDULERS = ["central", "distributed", "synchronous"] as const;

/** Who moves in one step: one enabled process, any of them, or all. */
export type Scheduler = typeof SCHEDULERS[number];

export interface ChannelRules {
  /** A message that is sent into a full channel is lost. 1 by default. */
  readonly capacity: number;
  /** How many messages a channel may hold at the start. Its capacity by default, or 1 if that is Infinity. */
  readonly garbage: number;
  /** Such a channel is a set: it delivers in any order, and two equal messages in it become one. */
  readonly reorders: boolean;
  readonly loses: boolean;
  readonly duplicates: boolean;
}

export interface Bound {
  /** As the paper writes it. */
  readonly formula: string;
  /** Absent if the paper gives only an order of growth. */
  readonly rounds?: number;
}

export interface Definition<V = Variables, P = Settings, M = Message, H = unknown> {
  /** Lower-case letters, digits and hyphens. Live peers find each other by it. */
  readonly name: string;
  readonly description?: string;
  /** With `links`, processes make their own: it gives the ids that a process holds. */
  readonly topology: keyof typeof TOPOLOGIES | Topology<P> | {
    links(process: Process<V>): readonly number[];
  };
  /** Their defaults. `--set` overrides them. */
  parameters?(size: number): P;
  /** 2 by default. */
  leastSize?(parameters: P): number;
  /** The size at which it is checked unless told otherwise. 3 by default. */
  readonly checkSize?: number;
  variables(self: Vertex, parameters: Sized<P>): ValuesOfEach<V>;
  /** Its context is the variables. It takes `STEP`, or with `channels` `TICK`, and the messages. */
  readonly machine: AnyStateMachine;
  /** Where processes read their neighbours' variables. `central` by default. */
  readonly scheduler?: Scheduler;
  /** The values of each type's fields. Without `channels`, a message is received in the step that sends it. */
  messages?(
    parameters: Sized<P>,
    to: Vertex,
    from: Vertex | null,
  ): Readonly<Record<string, Readonly<Record<string, Values<unknown>>>>>;
  channels?(parameters: Sized<P>): Partial<ChannelRules>;

  /** What must come to hold, and then go on holding. */
  legitimate(system: System<V, P, M, H>): boolean;
  /** What must hold from the first state on. */
  safe?(system: System<V, P, M, H>): boolean;
  /** Only the states for which this holds are starts. */
  assumes?(system: System<V, P, M, null>): boolean;
  /** In place of every state, the starts are those that differ from one state at a few processes. */
  readonly faults?: {
    from(self: Vertex, parameters: Sized<P>): V & { readonly state?: StateValue };
    most(parameters: Sized<P>): number;
  };
  /** What the predicates remember of the past. The checker needs it to have few values. */
  readonly history?: {
    start(system: System<V, P, M, null>): H;
    /** The system is as these firings left it, and still has the history from before them. */
    after(system: System<V, P, M, H>, firings: readonly Firing<V, M>[]): H;
  };

  /** How soon it should be legitimate from this start. */
  bound?(start: System<V, P, M, H>): Bound;
  /** Figures of a legitimate system, which a simulation reports. */
  measures?(system: System<V, P, M, H>): Readonly<Record<string, number>>;
  /** A few characters for a process in the console's graph. Its variables by default. */
  label?(process: Process<V>): string;
}
