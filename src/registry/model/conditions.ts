import { compareKeys } from "../../../actors/labels.ts";
import type { Attributes, AttributeValue } from "../../../actors/record.ts";
import { badInput, CoppiceError, quote } from "../../base/errors.ts";

export type Operator = "=" | "!=" | ">=" | ">" | "<=" | "<" | "present";

export interface Condition {
  readonly attribute: string;
  readonly operator: Operator;
  readonly value: string;
  /** The value ended in a star, which is not part of `value`. */
  readonly isPrefix: boolean;
}

export const MAX_CONDITIONS = 32;
const MAX_CONDITION_LENGTH = 8192;
const FORMS =
  "write KEY OP VALUE, as in os=linux, os!=linux, cores>=8 or region=eu-*, or a bare KEY for is-present";
const NUMERIC = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

export function parseCondition(text: unknown): Condition {
  const malformed = (why: string): CoppiceError =>
    badInput(`the condition ${typeof text === "string" ? `${quote(text)} ` : ""}${why}; ${FORMS}`);
  if (typeof text !== "string" || !text.isWellFormed()) throw malformed("is not text");
  if (text.length > MAX_CONDITION_LENGTH) {
    throw malformed(`is over the limit of ${MAX_CONDITION_LENGTH} characters`);
  }

  const [, name, signs, rest] = /^([^=!<>]*)([=!<>]*)(.*)$/s.exec(text)!;
  const attribute = name.trim();
  const value = rest.trim();
  if (attribute === "") throw malformed("names no attribute");
  if (signs === "") return { attribute, operator: "present", value: "", isPrefix: false };
  if (!["=", "!=", ">=", ">", "<=", "<"].includes(signs)) {
    throw malformed(`has the unknown operator ${quote(signs)}`);
  }
  const orders = signs !== "=" && signs !== "!=";
  if (value === "") throw malformed("has no value");
  const isPrefix = !orders && value.endsWith("*");
  return { attribute, operator: signs as Operator, value: isPrefix ? value.slice(0, -1) : value, isPrefix };
}

/** Numbers count as numbers also when they are stored as text. */
export function numberIn(value: AttributeValue): number | null {
  const number = typeof value === "string" && NUMERIC.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number + 0 : null;
}

/** A record without the attribute meets `!=`, and nothing else. */
export function holds({ attribute, operator, value, isPrefix }: Condition, attrs: Attributes): boolean {
  if (!Object.hasOwn(attrs, attribute)) return operator === "!=";
  if (operator === "present") return true;
  const actual = attrs[attribute];
  if (isPrefix) return String(actual).startsWith(value) === (operator === "=");

  const wanted = numberIn(value);
  // NaN, for a value that is no number, is unequal and in no order.
  const order = wanted === null ? compareKeys(String(actual), value) : (numberIn(actual) ?? NaN) - wanted;
  switch (operator) {
    case "=":
      return order === 0;
    case "!=":
      return order !== 0;
    case ">=":
      return order >= 0;
    case ">":
      return order > 0;
    case "<=":
      return order <= 0;
    case "<":
      return order < 0;
  }
}
