/**
 * A record's weights travel as attributes with reserved names. So released peers keep, sign and pass them on like any
 * other, and no stored format changes.
 */
import type { Attributes } from "../../../actors/record.ts";
import { mustBe } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";

export interface Weights {
  /** Its share of the calls, beside the other records of its zone. 1 by default; with 0 it gets none. */
  readonly weight?: number;
  /** In place of `weight`, while its health is `warning`. */
  readonly warningWeight?: number;
}

export const WEIGHTS = ["weight", "warningWeight"] as const;
const ATTRIBUTES = { weight: "coppice.weight", warningWeight: "coppice.warningWeight" };

/** Throws unless they are weights. Those that go without saying are left out. */
export function withWeights(attrs: Attributes, given: { [Field in keyof Weights]?: unknown }): Attributes {
  for (const field of WEIGHTS) {
    const usual = field === "weight" ? 1 : given.weight ?? 1;
    const value = given[field] ?? usual;
    if (!isWeight(value)) throw mustBe(field, `a whole number from 0 to ${LIMITS.weight}`, value);
    if (value !== usual) attrs = { ...attrs, [ATTRIBUTES[field]]: value + 0 };
  }
  return attrs;
}

/** The inverse of `withWeights`. It changes the record, whose `attrs` must be a copy of its own. */
export function liftWeights<Shown extends { attrs: Attributes }>(shown: Shown): Shown & Weights {
  for (const field of WEIGHTS) {
    const value = shown.attrs[ATTRIBUTES[field]];
    if (!isWeight(value)) continue;
    Reflect.deleteProperty(shown.attrs, ATTRIBUTES[field]);
    Object.assign(shown, { [field]: value });
  }
  return shown;
}

/** The one that applies at its present health. */
export function weightOf(
  { weight = 1, warningWeight = weight, status }: Weights & { status?: string },
): number {
  return status === "warning" ? warningWeight : weight;
}

function isWeight(value: unknown): value is number {
  return Number.isInteger(value) && value as number >= 0 && value as number <= LIMITS.weight;
}
