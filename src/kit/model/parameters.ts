import { badInput, limitExceeded, mustBe, quote } from "../../base/errors.ts";
import type { Protocol } from "./define.ts";
import { asking } from "./mistakes.ts";
import type { Settings, Sized } from "./types.ts";

export const MOST_PROCESSES = 10_000;

export interface Sizing {
  /** How many processes. */
  readonly size?: number | string;
  /** Overrides the protocol's parameters. Text is read as the type of the default. */
  readonly set?: Settings;
}

/** Without a size, it takes `usualSize`, or the least that the protocol allows if that is more. */
export function parametersOf(
  protocol: Protocol,
  { size: given, set = {} }: Sizing,
  usualSize: number,
): Sized<Settings> {
  const size = given === undefined ? given : Number(given);
  if (size !== undefined && !Number.isInteger(size)) throw mustBe("the size", "a whole number", given);
  const parameters = withOverrides(protocol, size ?? usualSize, set);
  const least = Math.max(2, asking(protocol, "leastSize", () => protocol.leastSize?.(parameters) ?? 2));
  if (parameters.size > MOST_PROCESSES) {
    throw limitExceeded(`a protocol has at most ${MOST_PROCESSES} processes`);
  }
  if (parameters.size >= least) return Object.freeze(parameters);
  if (size === undefined) return parametersOf(protocol, { size: least, set }, least);
  throw badInput(`${protocol.name} needs at least ${least} processes, not ${size}`);
}

export function describeParameters({ size: _, ...parameters }: Sized<Settings>): string[] {
  return Object.entries(parameters).map(([name, value]) => `${name} = ${value}`);
}

function withOverrides(protocol: Protocol, size: number, set: Settings): Sized<Settings> {
  const defaults = asking(protocol, "parameters", () => protocol.parameters?.(size) ?? {});
  const overrides = Object.entries(set).map(([name, value]) => {
    if (Object.hasOwn(defaults, name)) return [name, typed(name, String(value), defaults[name])];
    const names = Object.keys(defaults).join(", ") || "none";
    throw badInput(`${protocol.name} has no parameter ${quote(name)}; it has ${names}`);
  });
  return { ...defaults, ...Object.fromEntries(overrides), size };
}

function typed(name: string, text: string, like: Settings[string]): Settings[string] {
  if (typeof like === "string") return text;
  if (typeof like === "number") {
    if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
    throw mustBe(`the parameter ${name}`, "a number", text);
  }
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === "true";
  throw mustBe(`the parameter ${name}`, "true or false", text);
}
