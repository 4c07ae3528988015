import * as v from "valibot";
import type { AnyStateMachine } from "xstate";
import { badInput, quote } from "../../base/errors.ts";
import { nodesOf, objectionTo } from "./charts.ts";
import { TOPOLOGIES } from "./topologies.ts";
import { type Definition, type Message, SCHEDULERS, type Send, type Settings } from "./types.ts";

/** A checked definition, whatever its variables are. */
export type Protocol = Definition;

export const PROTOCOL_NAME = /^[a-z0-9][a-z0-9-]{0,63}$/;

const Fn = v.function("must be a function");
const functions = (what: string, ...names: string[]) =>
  v.strictObject(Object.fromEntries(names.map((name) => [name, Fn])), `must be ${what}`);

const DefinitionSchema = v.strictObject({
  name: v.pipe(
    v.string("must be text"),
    v.regex(PROTOCOL_NAME, "must be lower-case letters, digits and hyphens"),
  ),
  description: v.optional(v.string("must be text")),
  topology: v.custom(
    (topology) =>
      v.is(v.picklist(Object.keys(TOPOLOGIES)), topology) || v.is(v.object({ links: Fn }), topology) ||
      v.is(v.object({ description: v.string(), every: Fn, draw: Fn }), topology),
    `must be ${Object.keys(TOPOLOGIES).map(quote).join(", ")}, { links } or { description, every, draw }`,
  ),
  parameters: v.optional(Fn),
  leastSize: v.optional(Fn),
  checkSize: v.optional(v.pipe(v.number("must be a number"), v.integer("must be a whole number"))),
  variables: Fn,
  machine: v.custom(
    (machine) => typeof (machine as AnyStateMachine | null)?.resolveState === "function",
    "must be an XState machine, as createMachine gives",
  ),
  scheduler: v.optional(v.picklist(SCHEDULERS, `must be one of ${SCHEDULERS.join(", ")}`)),
  messages: v.optional(Fn),
  channels: v.optional(Fn),
  legitimate: Fn,
  safe: v.optional(Fn),
  assumes: v.optional(Fn),
  faults: v.optional(functions("{ from, most }", "from", "most")),
  history: v.optional(functions("{ start, after }", "start", "after")),
  bound: v.optional(Fn),
  measures: v.optional(Fn),
  label: v.optional(Fn),
}, "must be an object");

/**
 * A protocol that can be checked, simulated and run on live peers. Make it a module's default export.
 *
 * @example
 * export default defineProtocol({
 *   name: "echo",
 *   topology: "tree",
 *   variables: () => ({ colour: ["red", "blue"] }),
 *   machine: createMachine({ on: { STEP: { actions: assign(({ event }) => ({ colour: event.parent?.colour ?? "red" })) } } }),
 *   legitimate: ({ processes }) => processes.every(({ colour }) => colour === "red"),
 * });
 */
export function defineProtocol<V, P = Settings, M extends Message = Message, H = null>(
  definition: Definition<V, P, M, H>,
): Protocol {
  const mistake = mistakeInShape(definition) ?? mistakeInParts(definition as unknown as Protocol);
  if (!mistake) return definition as unknown as Protocol;
  const { name } = definition ?? {};
  throw badInput(`${typeof name === "string" ? `the protocol ${quote(name)}` : "a protocol"}: ${mistake}`);
}

/** For `emit`: `emit(({ event }) => send(event.self.right, { type: "TOKEN" }))`. */
export function send<const M extends Message>(to: number, message: M): Send<M> {
  return { type: "send", to, message };
}

function mistakeInShape(definition: unknown): string | null {
  const { issues } = v.safeParse(DefinitionSchema, definition);
  // A misspelt field is both unknown and missing, and the first says more.
  const issue = issues?.find(({ expected }) => expected === "never") ?? issues?.[0];
  if (!issue) return null;
  const path = v.getDotPath(issue);
  if (path === null) return `its definition ${issue.message}`;
  if (issue.expected === "never") {
    return `${quote(path)} is not a field of a definition; those are ${
      Object.keys(DefinitionSchema.entries).join(", ")
    }`;
  }
  return `${quote(path)} ${issue.input === undefined ? "is missing" : issue.message}`;
}

function mistakeInParts({ machine, messages, channels, scheduler }: Protocol): string | null {
  if (channels && !messages) return '"channels" needs "messages", which lists what they can carry';
  if (channels && scheduler) {
    return '"scheduler" is for processes that read variables, so it cannot go with "channels"';
  }
  for (const node of nodesOf(machine.root)) {
    const objection = objectionTo(node);
    if (objection) return `its machine's state ${quote(node.id)} ${objection}`;
  }
  const [turn, other] = channels ? ["TICK", "STEP"] : ["STEP", "TICK"];
  if (machine.events.includes(other)) {
    return `its machine takes ${other}, but a process ${
      channels ? "with" : "without"
    } "channels" gets ${turn}`;
  }
  const takesTurns = machine.events.includes(turn) || machine.events.includes("*");
  return takesTurns || channels ? null : `its machine has no transition on ${turn}, so no process would move`;
}
