import type { RE2JS } from "re2js";
import { messageOf } from "../../../base/errors.ts";
import { badFilter } from "./parse.ts";

/** These hold for all the patterns of a filter together. */
const MOST_CHARACTERS = 256;
const MOST_INSTRUCTIONS = 2_000;
/** A step is one instruction of a pattern on one character. */
const FREE_STEPS = 2_000_000;
const STEPS_PER_ENTRY = 2_000;

/** The regular expressions of one filter, and what they may cost. */
export class Patterns {
  #characters = 0;
  #instructions = 0;
  #stepsLeft = 0;

  constructor(private readonly engine: typeof RE2JS) {}

  startAnswer(): void {
    this.#stepsLeft = FREE_STEPS;
  }

  startEntry(): void {
    this.#stepsLeft += STEPS_PER_ENTRY;
  }

  testOf(source: string): (text: string) => boolean {
    const pattern = this.#compile(source);
    const size = pattern.programSize();
    if ((this.#instructions += size) > MOST_INSTRUCTIONS) throw tooCostly();
    return (text) => {
      if ((this.#stepsLeft -= size * text.length) < 0) throw tooCostly();
      return pattern.matcher(text).find();
    };
  }

  #compile(source: string): RE2JS {
    if ((this.#characters += source.length) > MOST_CHARACTERS) {
      throw badFilter(`its patterns are over the limit of ${MOST_CHARACTERS} characters`);
    }
    if (isSlowToCompile(source)) throw tooCostly();
    try {
      return this.engine.compile(source);
    } catch (error) {
      throw badFilter(messageOf(error));
    }
  }
}

/** The engine copies a group for each repetition, and folds the case of a range letter by letter. */
function isSlowToCompile(source: string): boolean {
  const copies = [...source.matchAll(/\)\{(\d+),?(\d*)\}/g)]
    .reduce((product, [, least, most]) => product * Math.max(1, Number(most || least)), 1);
  const foldsWideRange = /\(\?[a-zA-Z]*i/.test(source) && /-([\u0800-\uffff]|\\x\{)/.test(source);
  return foldsWideRange || copies * source.length > 10 * MOST_INSTRUCTIONS;
}

function tooCostly(): Error {
  return badFilter("its patterns are too costly; use simpler ones, or contains");
}
