/** What a channel can carry. msgpackr takes nearly any value, but gives many back as something else. */
import { DEEPEST_NESTING } from "../../../signaling/plain-msgpack.ts";
import { encode } from "../../../signaling/protocol.ts";
import { badInput, CoppiceError, limitExceeded, messageOf } from "../../base/errors.ts";
import { LONGEST_DATA } from "./protocol.ts";

/** Throws unless the other end would decode the same value. */
export function encodeMessage(message: unknown): Uint8Array {
  try {
    requireCarriable(message);
    const data = encode(message);
    if (data.length > LONGEST_DATA) throw tooLarge();
    return new Uint8Array(data);
  } catch (error) {
    if (error instanceof CoppiceError) throw error;
    const problem = `a message must be text, a Uint8Array or plain data (${messageOf(error)})`;
    throw badInput(problem);
  }
}

function requireCarriable(message: unknown): void {
  const ancestors = new Set<object>();
  let values = 0;
  const visit = (value: unknown): void => {
    // Each takes a byte at least. Parts that are shared could make a small message take for ever.
    if (++values > LONGEST_DATA) throw tooLarge();
    if (typeof value === "function" || typeof value === "symbol") {
      throw new Error(`it holds a ${typeof value}`);
    }
    if (typeof value === "string" && !value.isWellFormed()) {
      throw new Error("it holds half of a surrogate pair");
    }
    if (typeof value !== "object" || value === null || isLeaf(value)) return;
    if (ancestors.has(value)) throw new Error("it holds itself");
    const parts = partsOf(value);
    if (parts.length > 0 && ancestors.size === DEEPEST_NESTING) {
      throw new Error(`it is nested over the limit of ${DEEPEST_NESTING} deep`);
    }
    ancestors.add(value);
    parts.forEach(visit);
    ancestors.delete(value);
  };
  visit(message);
}

/** Node's `Buffer` counts as bytes. */
function isLeaf(value: object): boolean {
  return value instanceof Uint8Array || Object.getPrototypeOf(value) === Date.prototype;
}

/** Prototypes are told by their shape, since a frame or a test runner's sandbox has its own `Object` and `Array`. */
function partsOf(value: object): readonly unknown[] {
  const prototype = Object.getPrototypeOf(value);
  const isPlain = Array.isArray(value)
    ? Array.isArray(prototype)
    : prototype === null || Object.getPrototypeOf(prototype) === null;
  if (!isPlain) throw new Error(`it holds an instance of ${prototype?.constructor?.name || "a class"}`);
  if (
    Object.getOwnPropertySymbols(value).some((key) => Object.prototype.propertyIsEnumerable.call(value, key))
  ) {
    throw new Error("it has a symbol for a key");
  }
  const keys = Object.keys(value);
  if (!Array.isArray(value)) {
    if (keys.includes("__proto__")) throw new Error('it has the key "__proto__"');
    return [...keys, ...Object.values(value)];
  }
  // Indexes come first among the keys.
  if (keys.length !== value.length || Number(keys.at(-1) ?? -1) !== value.length - 1) {
    throw new Error("it holds a list with holes or named properties");
  }
  return value;
}

function tooLarge(): CoppiceError {
  return limitExceeded("a message is limited to 1 MiB; send it in pieces");
}
