/** Processes, messages and firings in words. */
import type { StateValue } from "xstate";
import type { Envelope, Firing, Message, Process } from "./types.ts";
import { isSame, keyOf } from "./values.ts";

export function describeProcess({ id: _, state, ...variables }: Process): string {
  return [...describeState(state), ...describeFields(variables)].join(" ");
}

export function describeMessage({ type, ...fields }: Message): string {
  return Object.keys(fields).length > 0 ? `${type}(${describeFields(fields).join(" ")})` : type;
}

export function describeEnvelope({ from, to, message }: Envelope): string {
  return `${describeMessage(message)}${from === null ? "" : ` from p${from}`} to p${to}`;
}

export function describeFiring({ before, after, received, sent, rules }: Firing): string {
  const { state, ...variables } = Object.fromEntries(
    Object.entries(after).filter(([name, value]) => !isSame(value, before[name])),
  );
  const cause = received &&
    ` gets ${describeMessage(received.message)}${received.from === null ? "" : ` from p${received.from}`}`;
  const effects = [
    ...describeState(state as StateValue ?? {}).map((name) => `becomes ${name}`),
    ...describeFields(variables),
    ...sent.map(({ to, message }) => `sends ${describeMessage(message)} to p${to}`),
  ];
  return `p${after.id}${cause ?? ""}${rules.length > 0 ? ` [${rules.join(", ")}]` : ""}: ${
    effects.join(", ") || "no change"
  }`;
}

function describeState(state: StateValue): string[] {
  if (typeof state === "string") return [state];
  return Object.entries(state).map(([name, inner]) => [name, ...describeState(inner!)].join("."));
}

function describeFields(fields: object): string[] {
  return Object.entries(fields).map(([name, value]) => `${name}=${keyOf(value).replaceAll('"', "")}`);
}
